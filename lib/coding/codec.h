// The block codes: soft values in; a frame, a verdict and improved soft values out.
#pragma once

#include "coding/bits.h"

#include <gnuradio/deepspace/frame_format.h>

#include <functional>
#include <memory>
#include <optional>

namespace gr::deepspace
{

struct Decoded {
    Bytes frame;
    bool checked = false; // Reed-Solomon, LDPC or a CRC vouches for it
    int corrected_bytes = 0, corrected_symbols = 0, iterations = 0;
    unsigned lost_slices = 0; // a bit for each LDPC codeword of a codeblock that failed
};

// What the frame synchroniser knows of a block.
struct BlockFacts {
    double esn0 = 0;      // a ratio; 0 if unknown
    bool flipped = false; // the polarity changed before the next marker
    // Set if the block is surely there, and so worth more than one try. It takes the bits that are
    // known as +1 and -1, and the others as 0, and replaces them by ln P(1) / P(0) of all.
    std::function<void(std::vector<float>&)> refine = nullptr;
};

// The misalignments, in bits, to look out for: multiples of `step` up to `reach`.
struct Shifts {
    size_t step = 8, reach = 64;
    bool decodable = false; // a cyclic code: a block read so far from its place gives another frame
    size_t cycle = 0;       // of a quasi-cyclic one: the bits in each part that turns by itself
};

class Codec
{
public:
    virtual ~Codec() = default;

    virtual size_t coded_bits() const = 0;
    virtual std::string default_marker() const { return "1ACFFC1D"; }
    // Whether a wrong position or a ruined block shows by failing to decode.
    virtual bool proves_itself() const { return true; }
    // Whether a wrong length always does.
    virtual bool proves_length() const { return true; }
    // Whether a try that fails costs many iterations.
    virtual bool is_iterative() const { return false; }
    virtual Shifts shifts() const { return {}; }
    // The bits from which a flip of polarity can give another codeword; none, or both ends too.
    virtual std::vector<size_t> flip_seams() const { return {}; }
    // Whether adding these bits turns every codeword into another.
    virtual bool contains(const Bits&) const { return false; }

    virtual Bits encode(const Bytes& data) const = 0;
    // `soft` has coded_bits() values, without the randomiser. On success they are replaced by
    // values with the signs of the codeword.
    virtual std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const = 0;
};

// The code for `data_bits` of this format.
std::shared_ptr<const Codec> make_codec(const frame_format& format, size_t data_bits);

} // namespace gr::deepspace
