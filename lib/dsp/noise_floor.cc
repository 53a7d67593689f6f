#include "dsp/noise_floor.h"

#include "dsp/fft.h"
#include "dsp/oscillator.h"

#include <cstring>

namespace gr::deepspace
{
namespace
{

constexpr double difference_nats = 8; // equal levels pass for different once in 15,000 tests
constexpr size_t guard_cells = 2;     // a Hann window's main lobe ends here
constexpr size_t sums_a_cell = 16;    // so that little from further off folds onto the cells
constexpr double hann_power = 0.375;  // the window's mean square
constexpr double hann_cells = 1.7;    // neighbours that are worth one independent cell
constexpr int lasting_outliers = 3;   // fewer in a row are a burst, and leave the average alone
// A block is looked at more finely if its plain mean is this many times its robust one. The finer
// parts have this many cells, and too many bins for one line to fill.
constexpr double uneven_ratio = 1.5;
constexpr size_t hump_cells = 64, hump_bins = 16;

NoiseLevel pooled(const NoiseLevel& a, const NoiseLevel& b)
{
    const double cells = a.cells + b.cells;
    return {(a.density * a.cells + b.density * b.cells) / cells, cells};
}

DEEPSPACE_SIMD double plain_mean(const float* powers, size_t n)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < n; ++i)
        sum += powers[i];
    return sum / n;
}

// A narrow filter's pass band, or a signal's main lobe, is a hump within one block of the floor.
void raise_humps(const float* powers, size_t segments, size_t first, size_t end,
                 std::vector<float>& floor)
{
    const size_t width = std::max(hump_bins, hump_cells / segments);
    const size_t count = (end - first) / width;
    const double around = floor[first];
    for (size_t k = 0; k < count && count > 1; ++k) {
        const size_t from = first + k * (end - first) / count,
                     to = first + (k + 1) * (end - first) / count;
        const NoiseLevel own{noise_mean(powers + from * segments, (to - from) * segments),
                             double((to - from) * segments)};
        if (own.density > 2 * around && own.differs_from({around, floor_cells}))
            for (size_t bin = from - std::min(from, width);
                 bin < std::min(to + width, floor.size()); ++bin)
                floor[bin] = std::max<float>(floor[bin], own.density);
    }
}

} // namespace

// The likelihood ratio of two levels against one, for exponentially distributed cells.
bool NoiseLevel::differs_from(const NoiseLevel& other) const
{
    const double both = pooled(*this, other).density;
    return cells * std::log(both / density) + other.cells * std::log(both / other.density) >
           difference_nats;
}

DEEPSPACE_SIMD double noise_mean(const float* powers, size_t n)
{
    // Averaging the bit patterns gives nearly the geometric mean, which strong lines barely move.
    std::uint64_t bits = 0;
    for (size_t i = 0; i < n; ++i) {
        std::uint32_t word;
        std::memcpy(&word, powers + i, sizeof word);
        bits += word;
    }
    const auto word = std::uint32_t(bits / n);
    float mean;
    std::memcpy(&mean, &word, sizeof mean);
    mean *= 1.78f; // e^gamma
    for (int pass = 0; pass < 3; ++pass) {
        const float limit = 4 * mean;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (size_t i = 0; i < n; ++i)
            sum += powers[i] < limit ? powers[i] : limit;
        mean = sum / n / 0.981684f; // 1 - e^-4
    }
    return mean;
}

cd scatter_density(const cf* means, size_t n, double interval_s)
{
    cd sum;
    for (size_t i = 1; i < n; ++i) {
        const cd step = means[i] - means[i - 1];
        sum += cd(square(step.real()), square(step.imag()));
    }
    return n > 1 ? sum * (interval_s / (n - 1)) : 0;
}

std::vector<float> noise_floor(const float* powers, size_t bins, size_t segments)
{
    const size_t width = std::max<size_t>(64, floor_cells / segments);
    const auto blocks = int64_t(std::max<size_t>(1, bins / width));
    const auto edge = [&](int64_t block) { return block * bins / blocks; };
    std::vector<double> level(blocks);
    for (int64_t b = 0; b < blocks; ++b)
        level[b] = noise_mean(powers + edge(b) * segments, (edge(b + 1) - edge(b)) * segments);
    // An empty stop band must not make rounding errors look like signals.
    const double least = std::max(1e-9 * *std::max_element(level.begin(), level.end()), 1e-34);

    std::vector<float> floor(bins);
    for (int64_t b = 0; b < blocks; ++b) {
        const auto near = [&](int64_t step) { return level[modulo(b + step, blocks)]; };
        const auto [low, high] = std::minmax({near(-2), near(-1), near(0), near(1), near(2)});
        // Flat noise is averaged. On a filter's skirt the higher side is the safe answer.
        const double value = high < 1.3 * low
                                 ? (near(-2) + near(-1) + near(0) + near(1) + near(2)) / 5
                                 : std::max({near(-1), near(0), near(1)});
        std::fill(floor.begin() + edge(b), floor.begin() + edge(b + 1), std::max(value, least));
    }
    for (int64_t b = 0; b < blocks; ++b) {
        const size_t count = (edge(b + 1) - edge(b)) * segments;
        if (plain_mean(powers + edge(b) * segments, count) > uneven_ratio * level[b])
            raise_humps(powers, segments, edge(b), edge(b + 1), floor);
    }
    return floor;
}

NoiseLevel NoiseBeside::level() const
{
    if (!above.differs_from(below))
        return pooled(above, below);
    return above.density > below.density ? above : below;
}

NoiseBeside noise_beside(const cf* still, size_t length, size_t segments, double sample_rate,
                         size_t cells)
{
    const size_t each = std::max<size_t>(1, length / (sums_a_cell * cells)), size = length / each;
    if (size < 2 * guard_cells)
        return {{0, 1}, {0, 1}};
    cells = std::min(cells, size / 2 + 1 - guard_cells);
    Fft fft(size);
    std::vector<float> below, above;
    for (size_t m = 0; m < segments; ++m) {
        integrate_and_dump(still + m * length, each, size, fft.in.data());
        if (segments > 1 && (fft.in[0] == cf() || fft.in[size - 1] == cf()))
            continue; // silence says nothing of the noise
        fft.run();
        const auto hann = [&](size_t k) {
            return std::norm(0.5f * fft.out[k] - 0.25f * (fft.out[k - 1] + fft.out[k + 1]));
        };
        for (size_t k = guard_cells; k < guard_cells + cells; ++k) {
            below.push_back(hann(size - k));
            above.push_back(hann(k));
        }
    }
    if (below.empty())
        return {{0, 1}, {0, 1}};
    const auto level_of = [&](const std::vector<float>& powers) {
        return NoiseLevel{noise_mean(powers.data(), powers.size()) /
                              (hann_power * size * each * sample_rate),
                          powers.size() / cells * std::max(1.0, cells / hann_cells)};
    };
    return {level_of(below), level_of(above)};
}

NoiseLevel RunningFloor::update(const NoiseLevel& now)
{
    if (!(now.density > 0))
        return d_mean;
    d_outliers = d_mean.density > 0 && now.differs_from(d_mean) ? d_outliers + 1 : 0;
    if (d_outliers == lasting_outliers) {
        d_mean = {};
        d_outliers = 0;
    }
    if (d_outliers > 0)
        return now.density > d_mean.density ? now : d_mean;
    d_mean = pooled({d_mean.density, std::min(d_mean.cells, d_memory_cells)}, now);
    return d_mean;
}

} // namespace gr::deepspace
