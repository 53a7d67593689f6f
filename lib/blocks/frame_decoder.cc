#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "coding/frame_sync.h"

#include <gnuradio/deepspace/frame_decoder.h>

namespace gr::deepspace
{
namespace
{

// The latest symbols, preferring those of a locked clock. Pairs stay at even indices.
class RecentSymbols
{
public:
    void set_locked(bool locked)
    {
        if (locked && !d_ever_locked)
            d_symbols.clear();
        d_locked = locked, d_ever_locked |= locked;
    }

    void add(const float* symbols, size_t n, int64_t index)
    {
        if (d_ever_locked && !d_locked)
            return;
        if (modulo(index - int64_t(d_symbols.size()), 2))
            d_symbols.push_back(0);
        d_symbols.insert(d_symbols.end(), symbols, symbols + n);
        if (d_symbols.size() > 2 * most)
            d_symbols.erase(d_symbols.begin(), d_symbols.begin() + excess());
    }

    std::vector<float> latest() const
    {
        std::vector<float> symbols(d_symbols.begin() + excess(), d_symbols.end());
        zero_non_finite(symbols.data(), symbols.size());
        return symbols;
    }

private:
    static constexpr size_t most = 400'000; // seven of the longest turbo frames
    size_t excess() const { return (std::max(d_symbols.size(), most) - most + 1) / 2 * 2; }

    std::vector<float> d_symbols;
    bool d_locked = false, d_ever_locked = false;
};

class decoder_impl : public frame_decoder, public stream_block
{
public:
    decoder_impl(const frame_format& format, double symbol_rate)
        : gr::block("frame_decoder", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(0, 0, 0)),
          d_finder(format), d_clocks{{0, 0, positive("symbol_rate", symbol_rate)}}
    {
        message_port_register_out(d_port);
    }

    void set_format(const frame_format& format, double symbol_rate) override
    {
        FrameSync finder(format);
        positive("symbol_rate", symbol_rate);
        const std::lock_guard lock(d_mutex);
        d_finder = std::move(finder);
        d_origin = d_count - d_count % 2; // QPSK's pairs start at even symbols
        const float nothing = 0;
        d_finder.push(&nothing, d_count % 2, d_found);
        d_undecoded.emplace();
        if (!d_tagged)
            d_clocks = {{d_count, time_of(d_count), symbol_rate}};
    }

    void set_format_at(std::int64_t count, const frame_format& format) override
    {
        FrameSync finder(format);
        const std::lock_guard lock(d_mutex);
        d_coming.insert_or_assign(count, std::move(finder));
    }

    std::vector<float> undecoded() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_undecoded ? d_undecoded->latest() : std::vector<float>();
    }

private:
    struct Clock {
        int64_t symbol;
        double t, rate;
    };

    void change_format(int64_t count)
    {
        const auto coming = d_coming.find(count);
        if (coming == d_coming.end())
            return;
        finish();
        d_finder = std::move(coming->second);
        d_origin = d_count;
        d_undecoded.emplace();
        d_coming.erase(d_coming.begin(), std::next(coming));
    }

    void on_tag(const tag_t& tag) override
    {
        if (has_key(tag.key, "reconfigured") && pmt::is_integer(tag.value))
            change_format(pmt::to_long(tag.value));
        if (!has_key(tag.key, "clock"))
            return;
        if (tag.offset == 0)
            d_clocks.clear();
        d_clocks.push_back(
            {int64_t(tag.offset), lookup(tag.value, "t", 0), lookup(tag.value, "symbol_rate", 1)});
        d_finder.set_esn0(from_db(lookup(tag.value, "esn0_db", -99)));
        d_tagged = true;
        if (d_undecoded)
            d_undecoded->set_locked(lookup(tag.value, "locked", 0));
    }

    size_t accept(const void* items, size_t n) override
    {
        const auto* symbols = static_cast<const float*>(items);
        if (d_undecoded)
            d_undecoded->add(symbols, n, d_count);
        d_count += n;
        d_finder.push(symbols, n, d_found);
        publish();
        return n;
    }

    void finish() override
    {
        d_finder.finish(d_found);
        publish();
    }

    double time_of(int64_t symbol)
    {
        // The clock in force inside the marker: before a burst, the one before was only coasting.
        while (d_clocks.size() > 1 && d_clocks[1].symbol <= symbol + 32)
            d_clocks.pop_front();
        return d_clocks[0].t + (symbol - d_clocks[0].symbol) / d_clocks[0].rate;
    }

    void publish()
    {
        for (const FoundFrame& f : d_found) {
            const auto facts = dictionary({{"t", time_of(d_origin + f.position)},
                                           {"checked", f.checked},
                                           {"corrected_bytes", f.corrected_bytes},
                                           {"corrected_symbols", f.corrected_symbols},
                                           {"iterations", f.iterations},
                                           {"inverted", f.inverted},
                                           {"partial", f.partial}});
            message_port_pub(d_port, pmt::cons(facts, pmt::init_u8vector(f.frame.size(), f.frame)));
            d_undecoded.reset();
        }
        d_found.clear();
        time_of(d_origin + d_finder.cursor());
    }

    const pmt::pmt_t d_port = pmt::intern("frames");
    FrameSync d_finder;
    std::map<int64_t, FrameSync> d_coming; // by the count in the tag that brings each in
    int64_t d_count = 0, d_origin = 0;     // symbols taken; the one that the finder counts from
    std::deque<Clock> d_clocks;
    bool d_tagged = false;
    std::optional<RecentSymbols> d_undecoded{std::in_place};
    std::vector<FoundFrame> d_found;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const frame_format& format, double symbol_rate)
{
    return gnuradio::make_block_sptr<decoder_impl>(format, symbol_rate);
}

} // namespace gr::deepspace
