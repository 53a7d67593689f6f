#include "coding/marker_search.h"

namespace gr::deepspace
{

DEEPSPACE_SIMD std::vector<float> marker_scores(const float* symbols, size_t positions,
                                                const std::vector<float>& pattern)
{
    constexpr size_t tile = 64; // positions whose sums stay in registers
    std::vector<float> sums(positions);
    for (size_t first = 0; first < positions; first += tile) {
        float sum[tile] = {}, power[tile] = {};
        const auto correlate = [&](auto count) {
            for (size_t k = 0; k < pattern.size(); ++k) {
                const float sign = pattern[k], used = sign * sign, *x = symbols + first + k;
#pragma omp simd
                for (size_t i = 0; i < count; ++i)
                    sum[i] += sign * x[i], power[i] += used * x[i] * x[i];
            }
            for (size_t i = 0; i < count; ++i)
                sums[first + i] = sum[i] / std::sqrt(power[i] + 1e-30f);
        };
        if (positions - first >= tile)
            correlate(std::integral_constant<size_t, tile>());
        else
            correlate(positions - first);
    }
    return sums;
}

MarkerSearch::MarkerSearch(const FrameCode& code)
    : SymbolStream(code.format().ambiguity, code.puncturing()), d_pattern(code.pattern()),
      d_perfect(marker_scores(d_pattern.data(), 1, d_pattern)[0] *
                float(std::sqrt(code.puncturing().share())))
{
}

std::vector<float> MarkerSearch::scores(size_t hypothesis, int64_t first, size_t positions) const
{
    const auto symbols = read(hypothesis, first, positions + d_pattern.size());
    auto scores = marker_scores(symbols.data(), positions, d_pattern);
    if (step() == 2)
        for (size_t i = modulo(first + 1, 2); i < positions; i += 2)
            scores[i] = 0;
    return scores;
}

} // namespace gr::deepspace
