#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "coding/frame_sync.h"

#include <gnuradio/deepspace/frame_decoder.h>

namespace gr::deepspace
{
namespace
{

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

private:
    struct Clock {
        int64_t symbol;
        double t, rate;
    };

    void on_tag(const tag_t& tag) override
    {
        if (!has_key(tag.key, "clock"))
            return;
        if (tag.offset == 0)
            d_clocks.clear();
        d_clocks.push_back(
            {int64_t(tag.offset), lookup(tag.value, "t", 0), lookup(tag.value, "symbol_rate", 1)});
        d_finder.set_esn0(from_db(lookup(tag.value, "esn0_db", -99)));
    }

    size_t accept(const void* items, size_t n) override
    {
        d_finder.push(static_cast<const float*>(items), n, d_found);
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
            const auto facts = dictionary({{"t", time_of(f.position)},
                                           {"checked", f.checked},
                                           {"corrected_bytes", f.corrected_bytes},
                                           {"corrected_symbols", f.corrected_symbols},
                                           {"iterations", f.iterations},
                                           {"inverted", f.inverted},
                                           {"partial", f.partial}});
            message_port_pub(d_port, pmt::cons(facts, pmt::init_u8vector(f.frame.size(), f.frame)));
        }
        d_found.clear();
        time_of(d_finder.cursor());
    }

    const pmt::pmt_t d_port = pmt::intern("frames");
    FrameSync d_finder;
    std::deque<Clock> d_clocks;
    std::vector<FoundFrame> d_found;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const frame_format& format, double symbol_rate)
{
    return gnuradio::make_block_sptr<decoder_impl>(format, symbol_rate);
}

} // namespace gr::deepspace
