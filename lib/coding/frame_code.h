// One frame to channel symbols, and back: a block code, the randomiser and the marker, inside the
// differential and convolutional codes of the stream.
#pragma once

#include "coding/codec.h"
#include "coding/convolutional.h"

namespace gr::deepspace
{

class FrameCode
{
public:
    explicit FrameCode(const frame_format& format);

    const frame_format& format() const { return d_format; }
    // Symbols from one marker to the next.
    size_t period() const { return d_period; }
    // The marker as +1 and -1, with 0 for the symbols that depend on the frame before.
    const std::vector<float>& pattern() const { return d_pattern; }
    // Symbols beyond the period that decode() reads.
    size_t overhang() const { return d_convolutional ? 64 : 0; }
    const Codec& codec() const { return *d_codec; }
    size_t symbols_a_byte() const { return d_convolutional ? 16 : 8; }

    // Carries on from the frame before. With crc16, the last two bytes are replaced by the CRC.
    Bits encode(Bytes frame);

    // `symbols` start at the marker, and `polarity` is its sign.
    std::optional<Decoded> decode(const float* symbols, float polarity, BlockFacts facts) const;

private:
    Bits to_channel(Bits bits, std::optional<Convolutional>& encoder, uint8_t& level) const;
    int from_channel(std::vector<float>& soft) const;

    frame_format d_format;
    std::optional<Convolutional> d_convolutional;
    std::shared_ptr<const Codec> d_codec;
    Bits d_marker, d_randomizer;
    std::vector<float> d_pattern;
    size_t d_period;
    uint8_t d_level = 0; // of the differential encoder
};

} // namespace gr::deepspace
