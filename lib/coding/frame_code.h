// One frame to channel symbols, and back.
#pragma once

#include "coding/convolutional.h"
#include "coding/turbo.h"

#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

struct Decoded {
    Bytes frame;
    bool checked = false; // Reed-Solomon or a CRC vouches for it
    int corrected_bytes = 0, corrected_symbols = 0, iterations = 0;
};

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
    // Whether a wrong position or a ruined frame shows by failing to decode.
    bool proves_itself() const { return d_turbo || d_format.rs_depth; }

    // Carries on from the frame before. With crc16, the last two bytes are replaced by the CRC.
    Bits encode(Bytes frame);

    // `symbols` start at the marker; `polarity` is its sign, and `flipped` says that the next
    // marker has the other. `esn0` is a ratio, 0 if unknown.
    std::optional<Decoded> decode(const float* symbols, float polarity, bool flipped,
                                  double esn0) const;

private:
    Bits to_channel(Bits bits, std::optional<Convolutional>& encoder, uint8_t& level) const;
    std::optional<Decoded> decode_turbo(std::vector<float>& soft, double esn0) const;
    std::optional<Decoded> decode_bytes(const std::vector<float>& soft, bool flipped) const;

    frame_format d_format;
    std::optional<Convolutional> d_convolutional;
    std::optional<Turbo> d_turbo;
    Bits d_marker;
    std::vector<float> d_pattern;
    size_t d_body_bits, d_period; // the body is what follows the marker, parity included
    uint8_t d_level = 0;          // of the differential encoder
};

} // namespace gr::deepspace
