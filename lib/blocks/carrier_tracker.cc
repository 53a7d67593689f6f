#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "blocks/track_message.h"
#include "tracking/tracker.h"

#include <gnuradio/deepspace/carrier_tracker.h>

namespace gr::deepspace
{
namespace
{

class tracker_impl : public carrier_tracker, public stream_block
{
public:
    explicit tracker_impl(const tracker_config& config)
        : gr::block(
              "carrier_tracker", io_signature::make(1, 1, sizeof(cf)),
              io_signature::makev(0, 4, {sizeof(cf), sizeof(float), sizeof(float), sizeof(float)})),
          d_tracker(config)
    {
        for (const auto& port : {d_port, d_status_port, d_tones_port})
            message_port_register_out(port);
    }

    double lag_s() const override { return d_tracker.lag_s(); }
    double revisit_s() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tracker.revisit_s();
    }

    void set_frequency_limits(std::optional<double> min_hz, std::optional<double> max_hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_tracker.set_frequency_limits(min_hz, max_hz);
    }

    void search_again() override
    {
        const std::lock_guard lock(d_mutex);
        d_tracker.search_again();
    }

private:
    bool is_heard(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void on_tag(const tag_t& tag) override
    {
        if (!has_key(tag.key, "carrier"))
            pass_tag(tag, tag.offset);
    }

    size_t accept(const void* items, size_t n) override
    {
        d_tracker.want_samples(connected(0));
        d_tracker.want_status(is_heard(d_status_port));
        if (is_heard(d_tones_port))
            d_tracker.want_provisional_tones();
        d_tracker.push(static_cast<const cf*>(items), n);
        return n;
    }

    void finish() override { d_tracker.finish(); }

    bool refill() override
    {
        const auto chunk = d_tracker.pop();
        for (const track_point& point : d_tracker.take_status())
            message_port_pub(d_status_port, message_of(point));
        for (const tone& t : d_tracker.take_provisional_tones())
            message_port_pub(d_tones_port, message_of(t, true));
        for (const PhasePoint& point : d_tracker.take_points())
            message_port_pub(d_port, message_with_phase(point));
        if (!chunk)
            return false;
        queue_tag(chunk->first, pmt::intern("carrier"),
                  pmt::dict_add(message_of(chunk->state), pmt::intern("tone_resolution_hz"),
                                pmt::from_double(chunk->tone_resolution_hz)));
        queue(0, chunk->samples);
        const double values[] = {chunk->state.freq_hz, chunk->state.cn0_dbhz,
                                 double(chunk->state.locked)};
        for (size_t port = 1; connected(port); ++port)
            queue(port, std::vector<float>(chunk->size, values[port - 1]));
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("track"), d_status_port = pmt::intern("status"),
                     d_tones_port = pmt::intern("provisional");
    Tracker d_tracker;
};

} // namespace

carrier_tracker::sptr carrier_tracker::make(const tracker_config& config)
{
    return gnuradio::make_block_sptr<tracker_impl>(config);
}

} // namespace gr::deepspace
