#include "blocks/stream_block.h"
#include "coding/frame_code.h"

#include <gnuradio/deepspace/frame_encoder.h>

#include <utility>

namespace gr::deepspace
{
namespace
{

class encoder_impl : public frame_encoder, public stream_block
{
public:
    explicit encoder_impl(const frame_format& format)
        : gr::block("frame_encoder", io_signature::make(1, 1, 1),
                    io_signature::make(1, 1, sizeof(float))),
          d_code(format)
    {
        if (!format.slice_bytes)
            hold_nothing_back(); // a frame goes out as soon as it is whole
    }

private:
    void on_tag(const tag_t& tag) override // to the start of its frame
    {
        pass_tag(tag, items_queued(), d_code.symbols_a_frame() / d_code.format().frame_bytes);
    }

    size_t accept(const void* items, size_t n) override
    {
        const auto* bytes = static_cast<const uint8_t*>(items);
        const size_t size = d_code.format().frame_bytes;
        n = std::min(n, size - d_frame.size());
        d_frame.insert(d_frame.end(), bytes, bytes + n);
        if (d_frame.size() == size)
            queue_bits(d_code.encode(std::exchange(d_frame, {})));
        return n;
    }

    void finish() override { queue_bits(d_code.flush()); }

    void queue_bits(const Bits& bits)
    {
        std::vector<float> symbols(bits.size());
        to_soft(bits, symbols.data());
        queue(0, symbols);
    }

    FrameCode d_code;
    Bytes d_frame;
};

} // namespace

frame_encoder::sptr frame_encoder::make(const frame_format& format)
{
    return gnuradio::make_block_sptr<encoder_impl>(format);
}

} // namespace gr::deepspace
