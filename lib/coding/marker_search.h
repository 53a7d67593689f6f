// Correlates the marker with a stream of soft symbols, under each hypothesis.
//
// The marker is correlated as it was sent, after any convolutional code, so its position and sign
// settle the symbol pairing and the polarity.
#pragma once

#include "coding/frame_code.h"
#include "coding/symbol_stream.h"

namespace gr::deepspace
{

// The correlation with a marker at each position, in standard deviations of random data.
std::vector<float> marker_scores(const float* symbols, size_t positions,
                                 const std::vector<float>& pattern);

class MarkerSearch : public SymbolStream
{
public:
    explicit MarkerSearch(const FrameCode& code);

    // The score of a marker without noise.
    float perfect() const { return d_perfect; }
    std::vector<float> scores(size_t hypothesis, int64_t first, size_t positions) const;
    float score(size_t hypothesis, int64_t position) const
    {
        return scores(hypothesis, position, 1)[0];
    }

private:
    std::vector<float> d_pattern;
    float d_perfect;
};

} // namespace gr::deepspace
