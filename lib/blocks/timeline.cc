#include "frontend/timeline.h"
#include "blocks/messages.h"
#include "blocks/stream_block.h"

#include <gnuradio/deepspace/timeline.h>

namespace gr::deepspace
{
namespace
{

constexpr size_t cached_samples = 1 << 12; // between their check and their copy
constexpr double least_buffer = 1 << 18, most_buffer = 1 << 22; // samples

class timeline_impl : public timeline, public stream_block
{
public:
    timeline_impl(double sample_rate, double full_scale, bool mark_end,
                  const std::string& rate_tags, double buffer_s)
        : gr::block("timeline", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 1, sizeof(cf))),
          d_timeline(sample_rate, full_scale, rate_tags), d_sample_rate(sample_rate),
          d_mark_end(mark_end)
    {
        const double wanted = within("buffer_s", buffer_s, 0, 1e3) * sample_rate;
        set_min_output_buffer(0, long(std::clamp(wanted, least_buffer, most_buffer)));
    }

    stream_faults faults() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_timeline.faults();
    }

    std::optional<std::pair<int64_t, double>> start_time() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_timeline.start();
    }

    void end() override { end_early(); }

private:
    void on_tag(const tag_t& tag) override
    {
        const pmt::pmt_t& value = tag.value;
        if (const auto time = time_of(tag))
            d_timeline.set_time(time->first, time->second);
        else if (has_key(tag.key, "rx_rate") && pmt::is_real(value))
            set_rate(pmt::to_double(value));
        else if (has_key(tag.key, "rx_freq") && pmt::is_real(value))
            d_timeline.set_centre(pmt::to_double(value));
        else
            return pass_tag(tag, items_queued());
        if (tag.offset == 0) // later ones no longer describe the output
            queue_tag(0, tag.key,
                      has_key(tag.key, "rx_rate") ? pmt::from_double(d_sample_rate) : value);
    }

    void set_rate(double tagged_rate)
    {
        std::vector<cf> out;
        if (!d_timeline.set_rate(tagged_rate, out))
            d_logger->warn("an rx_rate tag says {} samples/s, but the rate given is {}. The tag is "
                           "taken to be stale, as it is behind a decimator or resampler.",
                           tagged_rate, d_sample_rate);
        queue(0, out);
    }

    bool refill() override
    {
        std::vector<cf> out;
        const bool any = d_timeline.fill_gap(1 << 16, out);
        queue(0, out);
        return any;
    }

    size_t accept(const void* items, size_t n) override
    {
        if (refill() || room() == 0)
            return 0;
        n = std::min({n, room(), cached_samples});
        if (d_timeline.passes(static_cast<const cf*>(items), n)) {
            queue_bytes(0, items, n, sizeof(cf));
            return n;
        }
        std::vector<cf> out;
        d_timeline.push(static_cast<const cf*>(items), n, out);
        queue(0, out);
        return n;
    }

    void finish() override
    {
        std::vector<cf> out;
        d_timeline.finish(out);
        if (d_mark_end) {
            queue_tag(items_queued() + out.size(), pmt::intern("end"), pmt::PMT_T);
            out.emplace_back();
        }
        queue(0, out);
    }

    Timeline d_timeline;
    const double d_sample_rate;
    const bool d_mark_end;
};

} // namespace

timeline::sptr timeline::make(double sample_rate, double full_scale, bool mark_end,
                              const std::string& rate_tags, double buffer_s)
{
    return gnuradio::make_block_sptr<timeline_impl>(sample_rate, full_scale, mark_end, rate_tags,
                                                    buffer_s);
}

} // namespace gr::deepspace
