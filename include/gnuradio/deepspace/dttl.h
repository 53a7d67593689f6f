#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

//! The data transition tracking loop. Outputs: soft symbols with "clock" and "slip" tags;
//! optionally the timing detector and the lead of its clock, in symbols. Publishes on "status". A
//! "symbol_rate" tag restarts it at that rate.
class dttl : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dttl>;
    static sptr make(const dttl_config& config);
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    virtual double loop_bandwidth_hz() const = 0;
    virtual void set_k_sw(double k_sw) = 0;
    virtual void set_esn0_db(std::optional<double> esn0_db) = 0;
};

} // namespace gr::deepspace
