// Decides whether a block that decoded was sent.
//
// A code or a CRC also holds for words that were not: a cyclic code's read at a wrong place or
// length, periodic ones, and some with the wrong setting of the randomiser. Such words show it in
// ways that true ones seldom do, and then the markers around them must agree.
#pragma once

#include "coding/frame_code.h"

#include <array>

namespace gr::deepspace
{

// Where the marker of a neighbouring block is.
enum class Spacing { unknown, exact, closer, further };

struct Markers {
    bool clear = false;    // the block's own
    bool expected = false; // whole periods after the last block
    bool bettered = false; // by one a few bytes away
    Spacing previous = Spacing::unknown, next = Spacing::unknown;
    bool hypothesis_changed = false; // before the next marker
};

class FrameVerifier
{
public:
    explicit FrameVerifier(const Codec& codec);

    // Whether to give the block at all. It may take back `checked`.
    bool accept(Block& block, const Markers& markers);
    // A clear marker gave no block.
    void note_failure() { d_last_frame.clear(); }

private:
    bool has_usual_header(const Bytes& frame) const;

    bool d_coded, d_cyclic, d_twins_differ_throughout;
    bool d_is_unbroken = false; // blocks have followed each other with no pause
    std::array<int, 16>
        d_headers;                // the first two bytes of the latest blocks that were beyond doubt
    bool d_format_proven = false; // by a block that was beyond doubt
    Setting d_randomizer_shown = Setting::neither;
    bool d_last_had_other_crc = true; // one holds by chance in 65536 frames, but not twice
    Bytes d_last_frame;               // checked but for its length, with no failure since
};

} // namespace gr::deepspace
