// Frames to channel symbols, and one block back: a block code, the randomiser and the marker,
// inside the differential and convolutional codes of the stream. A block is one frame, or a
// codeblock of slices. Lengths count symbols before puncturing, unless they say otherwise.
#pragma once

#include "coding/codec.h"
#include "coding/convolutional.h"
#include "coding/puncturing.h"
#include "coding/seams.h"

namespace gr::deepspace
{

// Which setting of the randomiser makes more sense of a frame: the format's, or the other.
enum class Setting { neither, given, other };

// A block that decoded, with the signs that it may have done so without having been sent.
struct Block : Decoded {
    // A cyclic code or a CRC also holds with zero bytes added to the word's end, or taken from it.
    bool ends_in_zero = false, followed_by_zero = false;
    // The word repeats within itself, as silence, a tone and idle fill do. Many such are codewords.
    bool periodic = false;
    // Where a word that was read out of place, or too long, has its errors.
    bool head_corrected = false, tail_corrected = false;
    SeamVerdict seams = {}; // whether a flip or a slip may have made it out of another codeword
    // Where the randomiser's sequence is a codeword, only the frames' contents can tell whether it
    // was used.
    Setting randomizer_shown = Setting::neither;
    // The format has no CRC, but one holds with that other setting, or the other order of bytes.
    bool crc_holds_otherwise = false;
};

class FrameCode
{
public:
    explicit FrameCode(const frame_format& format);

    const frame_format& format() const { return d_format; }
    const Codec& codec() const { return *d_codec; }
    const Puncturing& puncturing() const { return d_puncturing; }
    // From one marker to the next.
    size_t period() const { return symbols_a_bit() * (d_marker.size() + d_codec->coded_bits()); }
    // On the channel, on average.
    double symbols_a_frame() const;
    size_t symbols_a_bit() const { return d_convolutional ? 2 : 1; }
    // The marker as +1 and -1, with 0 for the symbols that depend on the frame before.
    const std::vector<float>& pattern() const { return d_pattern; }
    // Symbols beyond the period that decode() reads: the next marker and header, and a traceback.
    size_t overhang() const { return symbols_a_bit() * (d_marker.size() + 80); }

    // Carries on from the frame before. With crc16, the last two bytes are replaced by the CRC.
    Bits encode(Bytes frame);
    // The last codeblock of slices, filled with zeros, if one has been begun.
    Bits flush();

    struct Context {
        double esn0 = 0;
        bool flipped = false;
        bool surely_there = false;       // so that a failure is worth iterating on
        bool marker_follows = false;     // at one period
        bool next_in_place = false;      // the same in either polarity
        std::optional<size_t> mended_at; // where a flip of polarity has been undone
    };
    // `symbols` are period() + overhang() from the marker on, and `polarity` is its sign.
    std::optional<Block> decode(std::vector<float> symbols, float polarity,
                                const Context& context) const;
    // The bits in symbols that start at a marker, with only the codes of the stream undone.
    std::vector<float> from_channel(const std::vector<float>& symbols, int* corrected) const;

private:
    Bits encode_block(const Bytes& data);
    Bits to_channel(Bits bits, std::optional<Convolutional>& encoder, uint8_t& level) const;
    float llr_scale(const std::vector<float>& symbols) const;
    void refine(const std::vector<float>& symbols, bool marker_follows,
                std::vector<float>& block) const;
    std::vector<float> agreements(const std::vector<float>& symbols, const float* word) const;
    bool crc_holds_otherwise(const Bytes& frame) const;
    Setting randomizer_shown(const Bytes& frame, const float* next) const;

    frame_format d_format;
    std::optional<Convolutional> d_convolutional;
    Puncturing d_puncturing;
    std::shared_ptr<const Codec> d_codec;
    Bits d_marker, d_randomizer; // the latter runs a byte past the block
    std::vector<float> d_pattern;
    bool d_randomizer_is_codeword;
    uint8_t d_level = 0; // of the differential encoder
    Bytes d_unsliced;
};

// The marker of each frame in a stream that is cut into slices.
Bytes sliced_frame_marker(const frame_format& format);

} // namespace gr::deepspace
