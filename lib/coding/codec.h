// The block codes: soft values in; a frame, a verdict and improved soft values out.
#pragma once

#include "coding/bits.h"

#include <gnuradio/deepspace/frame_format.h>

#include <memory>
#include <optional>

namespace gr::deepspace
{

struct Decoded {
    Bytes frame;
    bool checked = false; // Reed-Solomon or a CRC vouches for it
    int corrected_bytes = 0, corrected_symbols = 0, iterations = 0;
};

// What the frame synchroniser knows of a block.
struct BlockFacts {
    double esn0 = 0;      // a ratio; 0 if unknown
    bool flipped = false; // the polarity changed before the next marker
};

class Codec
{
public:
    virtual ~Codec() = default;

    virtual size_t coded_bits() const = 0;
    virtual std::string default_marker() const { return "1ACFFC1D"; }
    // Whether a wrong position or a ruined block shows by failing to decode.
    virtual bool proves_itself() const { return true; }
    // In bytes: how far from its place a block may be read, and still decode to something else.
    virtual size_t cyclic_reach() const { return 0; }

    virtual Bits encode(const Bytes& data) const = 0;
    // `soft` has coded_bits() values, without the randomiser. On success they are replaced by what
    // the code makes of them, as +1 and -1.
    virtual std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const = 0;
};

// The code for `data_bits` of this format.
std::shared_ptr<const Codec> make_codec(const frame_format& format, size_t data_bits);

} // namespace gr::deepspace
