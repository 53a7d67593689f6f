// Looks for the traces of a fault that turned one codeword into another.
//
// A flip of polarity at certain places of a word gives another codeword: at either end of a
// full-length Reed-Solomon word, and between the circulants of an LDPC word. So does a slip at the
// start of a cyclic word. These places are its seams. A fault near a seam is "corrected" into a
// fault at it, which leaves a run of wrong or faded symbols beside the seam.
#pragma once

#include "coding/codec.h"

namespace gr::deepspace
{

// The channel symbols from a block's marker to a little beyond the next.
struct SeamView {
    // Each symbol that was received, times the one that the decoded word would have sent. Those
    // after the next marker are as they were received.
    std::vector<float> agreements;
    size_t first, end;               // of the word; the next marker is as long as the first
    size_t symbols_a_bit;            // by which the codec's places are scaled
    bool differential;               // so that the polarity means nothing
    bool next_in_place;              // the next marker is clear, in either polarity
    std::optional<size_t> mended_at; // where a flip has been undone in them
};

struct SeamVerdict {
    bool is_traced = false; // the symbols allow that another word was sent
    // The signal goes on, but with no marker. In an unbroken stream that shows a fault, which
    // leaves no trace if it lies right at a seam.
    bool lacks_next_marker = false;
};

SeamVerdict examine_seams(SeamView view, const Codec& codec);

} // namespace gr::deepspace
