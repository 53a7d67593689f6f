#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

//! Finds and tracks a residual carrier. Outputs: the signal with the carrier at 1 + 0j; optionally
//! frequency in Hz and phase error in radians. Publishes on "status". A "carrier" tag from the
//! acquirer tells it where to look.
class carrier_pll : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_pll>;
    static sptr make(const pll_config& config);
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    virtual double loop_bandwidth_hz() const = 0;
};

} // namespace gr::deepspace
