#include "estimation/ssme.h"

namespace gr::deepspace
{
namespace
{

struct Sums {
    double energy = 0, spread = 0; // of |a|^2 + |b|^2 and |a|^2 |b|^2, for halves a and b
    cd cross;                      // of b conj(a)
};

template <size_t Half> // 0: as given
inline __attribute__((always_inline)) Sums add_up(const cf* x, double first, double step,
                                                  size_t count, size_t half, size_t second)
{
    Sums sums;
    for (size_t k = 0; k < count;) {
        float energy = 0, spread = 0, re = 0, im = 0;
        for (const size_t end = std::min(k + 256, count); k < end; ++k) {
            const cf* symbol = x + int64_t(first + int64_t(k) * step);
            cf a, b;
            for (size_t i = 0; i < (Half ? Half : half); ++i)
                a += symbol[i], b += symbol[second + i];
            const cf cross = b * std::conj(a);
            const float power = std::norm(a) + std::norm(b);
            energy += power, re += cross.real(), im += cross.imag();
            spread += std::norm(cross);
        }
        sums.energy += energy, sums.spread += spread, sums.cross += cd(re, im);
    }
    return sums;
}

DEEPSPACE_SIMD Sums half_symbol_sums(const cf* x, double first, double step, size_t count,
                                     size_t half, size_t second)
{
    return half == 1   ? add_up<1>(x, first, step, count, half, second)
           : half == 2 ? add_up<2>(x, first, step, count, half, second)
           : half == 4 ? add_up<4>(x, first, step, count, half, second)
                       : add_up<0>(x, first, step, count, half, second);
}

double moments_esn0(const cf* samples, size_t count)
{
    double mean = 0, second = 0, fourth = 0, kept = 1e-30;
    for (size_t i = 0; i < count; ++i)
        mean += std::norm(cd(samples[i])) / count;
    // A few impulses, such as an AGC's start leaves, would swamp the fourth moment.
    for (size_t i = 0; i < count; ++i)
        if (const double power = std::norm(cd(samples[i])); power <= 16 * mean)
            second += power, fourth += power * power, ++kept;
    second /= kept, fourth /= kept;
    const double signal = std::sqrt(std::max(2 * square(second) - fourth, 0.0));
    return signal / std::max(second - signal, 1e-10 * second + 1e-60);
}

} // namespace

double SplitSymbols::esn0(const cf* samples, double edge, size_t count) const
{
    if (samples_per_symbol < 2)
        return moments_esn0(samples + size_t(edge), count);
    // Halves of whole samples, which share no noise. With a fractional length, the samples that
    // straddle an edge are left out where there are others.
    const double ragged =
        samples_per_symbol != std::floor(samples_per_symbol) && samples_per_symbol >= 8;
    const double inset = std::max(guard, ragged * 0.5);
    const size_t half = std::max(1.0, samples_per_symbol / 2 - (manchester ? 2 : 1) * inset);
    const size_t second = manchester ? std::max<size_t>(half, samples_per_symbol / 2 + 0.5) : half;
    const double first = edge + std::max(0.0, (samples_per_symbol - half - second) / 2) + 0.5;
    const Sums s = half_symbol_sums(samples, first, samples_per_symbol, count, half, second);

    const cd cross = manchester ? -s.cross : s.cross;
    double agree = cross.real(), kept = 1;
    if (compensate_frequency) {
        // |cross|^2 is too large by its own variance. The turn between the halves also shortens
        // each.
        const double variance = s.spread - std::norm(cross) / count;
        agree = std::sqrt(std::max(std::norm(cross) - variance / 2, 0.0));
        const double turn = std::arg(cross) / second / 2;
        if (std::norm(cross) > 25 * variance && turn != 0)
            kept = square(std::sin(half * turn) / (half * std::sin(turn)));
    }
    const double raw = 4 * agree / std::max(s.energy - 2 * agree, 1e-7 * s.energy + 1e-60);
    // The raw estimate has mean (R N + 1) / (N - 1).
    return (raw * (count - 1) - 1) / count / kept * samples_per_symbol / (2 * half);
}

} // namespace gr::deepspace
