#include "coding/polarity.h"

#include "dsp/common.h"

namespace gr::deepspace
{

std::vector<size_t> likely_flips(const std::vector<float>& symbols, size_t n, size_t count)
{
    // In symbols. A window tells Es/N0 = 0 dB from noise, and a step misplaces a flip by two bytes.
    constexpr size_t window = 192, step = 48;
    std::vector<std::pair<double, size_t>> ranked;
    for (size_t middle = step; middle < n; middle += step) {
        const size_t first = middle - std::min(middle, window / 2);
        const size_t end = std::min(first + window, symbols.size());
        double size = 0, power = 1e-30;
        for (size_t i = first; i < end; ++i) {
            size += std::abs(symbols[i]);
            power += square(symbols[i]);
        }
        // The square of the mean size over the mean power is 2 / pi for noise, and 1 without any.
        const double evenness = square(size) / power / (end - first);
        ranked.emplace_back(std::max(evenness - 0.5, 0.0) * power / (end - first), middle);
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<size_t> places;
    for (size_t i = 0; i < std::min(count, ranked.size()); ++i)
        places.push_back(ranked[i].second);
    return places;
}

} // namespace gr::deepspace
