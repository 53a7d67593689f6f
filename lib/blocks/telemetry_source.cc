#include "blocks/stream_block.h"
#include "simulation/telemetry_transmitter.h"

#include <gnuradio/deepspace/telemetry_source.h>

namespace gr::deepspace
{
namespace
{

class telemetry_source_impl : public telemetry_source, public stream_block
{
public:
    explicit telemetry_source_impl(const telemetry_signal& signal)
        : gr::block("telemetry_source", io_signature::make(0, 0, 0),
                    io_signature::make(1, 1, sizeof(cf))),
          d_transmitter(signal)
    {
    }

    void set_esn0_db(double esn0_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_transmitter.set_esn0_db(esn0_db);
    }

    void set_clock_ppm(double ppm) override
    {
        const std::lock_guard lock(d_mutex);
        d_transmitter.set_clock_ppm(ppm);
    }

private:
    bool refill() override
    {
        const auto samples = d_transmitter.next();
        queue(0, samples);
        return !samples.empty();
    }

    TelemetryTransmitter d_transmitter;
};

} // namespace

telemetry_source::sptr telemetry_source::make(const telemetry_signal& signal)
{
    return gnuradio::make_block_sptr<telemetry_source_impl>(signal);
}

} // namespace gr::deepspace
