#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

//! Simulates a telemetry signal.
class telemetry_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<telemetry_source>;
    static sptr make(const telemetry_signal& signal);
    virtual void set_esn0_db(double esn0_db) = 0;
    virtual void set_clock_ppm(double ppm) = 0;
};

} // namespace gr::deepspace
