#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

//! Demodulates BPSK from a subcarrier on the imaginary axis, or from a suppressed carrier. Outputs:
//! the data; optionally frequency in Hz and phase error in radians. Publishes on "status".
class costas_loop : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<costas_loop>;
    static sptr make(const costas_config& config);
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    virtual double loop_bandwidth_hz() const = 0;
};

} // namespace gr::deepspace
