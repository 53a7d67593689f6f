#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "edl/tracker.h"

#include <gnuradio/deepspace/carrier_tracker.h>

namespace gr::deepspace
{
namespace
{

pmt::pmt_t message_of(const track_point& point)
{
    const auto value = [&](double x) { return point.locked ? pmt::from_double(x) : pmt::PMT_NIL; };
    return dictionary({{"t", point.t},
                       {"freq_hz", value(point.freq_hz)},
                       {"rate_hz_s", value(point.rate_hz_s)},
                       {"cn0_dbhz", value(point.cn0_dbhz)},
                       {"locked", point.locked}});
}

class tracker_impl : public carrier_tracker, public stream_block
{
public:
    explicit tracker_impl(const tracker_config& config)
        : gr::block("carrier_tracker", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::makev(0, 3, {sizeof(cf), sizeof(float), sizeof(float)})),
          d_tracker(config)
    {
        message_port_register_out(d_port);
    }

    double lag_s() const override { return d_tracker.lag_s(); }

private:
    void on_tag(const tag_t& tag) override
    {
        if (!has_key(tag.key, "carrier"))
            queue_tag(tag.offset, tag.key, tag.value);
    }

    size_t accept(const void* items, size_t n) override
    {
        return d_tracker.push(static_cast<const cf*>(items), n);
    }

    void finish() override { d_tracker.finish(); }

    bool refill() override
    {
        const auto chunk = d_tracker.pop();
        if (!chunk)
            return false;
        for (const track_point& point : chunk->points)
            message_port_pub(d_port, message_of(point));
        queue_tag(chunk->first, pmt::intern("carrier"),
                  pmt::dict_add(message_of(chunk->state), pmt::intern("tone_resolution_hz"),
                                pmt::from_double(chunk->tone_resolution_hz)));
        queue(0, chunk->samples);
        if (connected(1)) {
            queue(1, std::vector<float>(chunk->samples.size(), chunk->state.freq_hz));
            queue(2, std::vector<float>(chunk->samples.size(), chunk->state.cn0_dbhz));
        }
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("track");
    Tracker d_tracker;
};

} // namespace

carrier_tracker::sptr carrier_tracker::make(const tracker_config& config)
{
    return gnuradio::make_block_sptr<tracker_impl>(config);
}

} // namespace gr::deepspace
