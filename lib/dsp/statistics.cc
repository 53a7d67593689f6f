#include "dsp/statistics.h"

#include <cstring>

namespace gr::deepspace
{

double tail_nats(double power, int cells)
{
    if (!(power > 0))
        return 0;
    // The tail is exp(-x) * sum of x^k / k! for k < cells; summed from its last term down.
    double term = 1, sum = 1;
    for (int k = cells - 1; k > 0 && sum < 1e250; --k)
        sum += term *= k / power;
    int sign;
    const double nats =
        power - (cells - 1) * std::log(power) + lgamma_r(cells, &sign) - std::log(sum);
    return sum < 1e250 ? std::max(nats, 0.0) : 0.0;
}

double threshold_for(double nats, int cells)
{
    double low = 0, high = 2 * nats + 4 * cells + 10;
    for (int i = 0; i < 50; ++i)
        (tail_nats((low + high) / 2, cells) < nats ? low : high) = (low + high) / 2;
    return low;
}

double log_bessel_i0(double x)
{
    if (x > 12)
        return x - 0.5 * std::log(two_pi * x) + (1 + (0.5 + 0.52 / x) / x) / (8 * x);
    double term = 1, sum = 1;
    for (int k = 1; term > 1e-9 * sum; ++k)
        sum += term *= x * x / (4 * k * k);
    return std::log(sum);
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
    const size_t width = std::max<size_t>(64, 1024 / segments);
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
    return floor;
}

} // namespace gr::deepspace
