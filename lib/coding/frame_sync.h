// Frame synchronisation on soft symbols.
//
// The marker is correlated as it was sent, after any convolutional code, so its position and sign
// settle the symbol pairing and the polarity. Likely positions are then put to the decoder.
#pragma once

#include "coding/frame_code.h"

namespace gr::deepspace
{

struct FoundFrame : Decoded {
    int64_t position; // of the marker's first symbol
    bool inverted, partial;
};

// The correlation with a marker at each position, in standard deviations of random data.
std::vector<float> marker_scores(const float* symbols, size_t positions,
                                 const std::vector<float>& pattern);

class FrameSync
{
public:
    explicit FrameSync(const frame_format& format);

    void set_esn0(double ratio) { d_esn0 = ratio; }
    void push(const float* symbols, size_t n, std::vector<FoundFrame>& found);
    void finish(std::vector<FoundFrame>& found);
    // No later frame starts before this symbol.
    int64_t cursor() const { return d_cursor; }

private:
    const float* at(int64_t position) const { return d_symbols.data() + (position - d_first); }
    float score(int64_t position) const;
    bool is_credible(int64_t position, float score) const;
    bool lost_whole_bytes(int64_t position) const;
    bool try_frame(int64_t position, float score, std::vector<FoundFrame>& found);
    void search(int64_t end, std::vector<FoundFrame>& found);
    void work(int64_t end, bool final, std::vector<FoundFrame>& found);

    FrameCode d_code;
    int64_t d_period, d_reach;
    float d_perfect; // the score of a marker without noise
    std::vector<float> d_symbols;
    int64_t d_first, d_cursor;
    std::optional<int64_t> d_last; // frame found
    int64_t d_tried = -1000;       // the expected position that has failed already
    double d_esn0 = 0;
};

} // namespace gr::deepspace
