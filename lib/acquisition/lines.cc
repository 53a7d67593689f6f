#include "acquisition/lines.h"

#include "dsp/fft.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

// On each side of a line. A second line among them fills three, and can still be censored. The
// inner ones are still on top of a narrow hump.
constexpr size_t reference_cells = 12, inner_cells = 4;
// Standard deviations. Noise passes it in one of 10^7 bands, and a dwell has up to 10^4.
constexpr double symmetry_threshold = 5.5;
constexpr double tapered_share = 0.02; // at each end, which costs 0.1 dB
// Of two sidebands. Lines whose amplitudes are as 3 to 1, like a square wave's harmonics, give 0.6.
constexpr double least_likeness = 0.7;
constexpr double least_twin_share = 0.25; // in power, where the weaker is not certain by itself
constexpr int64_t skirt = 12;             // half bins of a comb that belong to the line itself

} // namespace

std::pair<Motion, double> climb_line(const cf* samples, size_t length, size_t segments,
                                     double sample_rate, const Motion& start, double rate_step)
{
    // Each segment is reduced to a few sums, on which small corrections are cheap to try.
    const size_t parts = std::min<size_t>(length, 16);
    const double t0 = -(length * segments - 1.0) / 2 / sample_rate;
    std::vector<cf> still(length), sums(parts * segments);
    std::vector<double> times(sums.size());
    for (size_t m = 0; m < segments; ++m) {
        const double t = t0 + m * length / sample_rate;
        derotate(samples + m * length, still.data(), length, start, t, sample_rate);
        for (size_t p = 0; p < parts; ++p) {
            const size_t first = p * length / parts, end = (p + 1) * length / parts;
            integrate_and_dump(&still[first], end - first, 1, &sums[m * parts + p]);
            times[m * parts + p] = t + (first + end - 1.0) / 2 / sample_rate;
        }
    }
    const auto power = [&](double freq, double rate) {
        double total = 0;
        for (size_t m = 0; m < segments; ++m) {
            cd sum;
            for (size_t i = m * parts; i < (m + 1) * parts; ++i)
                sum += cd(sums[i]) * phasor(-times[i] * (freq + rate * times[i] / 2));
            total += std::norm(sum);
        }
        return total;
    };

    double freq = 0, rate = 0, freq_step = sample_rate / length / 4;
    for (int pass = 0; pass < 4; ++pass, freq_step *= 0.6, rate_step *= 0.6) {
        freq += freq_step * parabola_peak(power(freq - freq_step, rate), power(freq, rate),
                                          power(freq + freq_step, rate));
        if (rate_step > 0)
            rate += rate_step * parabola_peak(power(freq, rate - rate_step), power(freq, rate),
                                              power(freq, rate + rate_step));
    }
    return {{0, 0, start.freq + freq, start.rate + rate, start.accel}, power(freq, rate)};
}

NoiseLevel noise_along(const cf* samples, size_t length, size_t segments, double sample_rate,
                       const Motion& line)
{
    const double t0 = -(length * segments - 1.0) / 2 / sample_rate;
    const size_t joined = std::clamp<size_t>(resolving_s * sample_rate / length, 1, segments);
    length *= joined;
    segments /= joined;
    const size_t each = std::max<size_t>(1, length / 256), count = length / each;
    std::vector<cf> still(count * segments);
    for (size_t m = 0; m < segments; ++m)
        mix_and_dump(samples + m * length, each, count, line, t0 + m * length / sample_rate,
                     sample_rate, &still[m * count]);
    const auto within = [&](size_t cells) {
        return noise_beside(still.data(), count, segments, sample_rate / each, cells);
    };
    // A hump rises on both sides, and a second line on only one.
    const NoiseBeside inner = within(inner_cells);
    const NoiseLevel all = within(reference_cells).level();
    const bool is_hump = std::min(inner.below.density, inner.above.density) > all.density;
    return is_hump && !inner.below.differs_from(inner.above) ? inner.level() : all;
}

// Each pair of cells counts alike, so that neither a spur nor the colour of the noise can sway it.
double symmetric_power(const cf* samples, size_t count, double sample_rate, const Motion& carrier,
                       size_t dump, double nearest_hz, double most_imbalance)
{
    const size_t n = count / dump;
    Fft fft(fast_fft_size(n));
    mix_and_dump(samples, dump, n, carrier, 0, sample_rate, fft.in.data());
    // What is left of a strong carrier on a curved course would leak into every band at the edges.
    for (size_t k = 0, edge = size_t(tapered_share * n); k < edge; ++k)
        for (size_t i : {k, n - 1 - k})
            fft.in[i] *= float(square(std::sin(pi / 2 * (k + 0.5) / edge)));
    fft.run();
    struct Band {
        double sum = 0, squares = 0, power = 0, imbalance = 0;
    };
    constexpr size_t narrowest = 16; // pairs; fewer could not pass the threshold
    const size_t size = fft.size();
    std::vector<Band> bands(size / 2 / narrowest + 1);
    for (size_t k = 4 + size_t(nearest_hz * size * dump / sample_rate); k < size / 2; ++k) {
        const cd upper = fft.out[k], lower = fft.out[size - k];
        const double a = std::norm(upper), b = std::norm(lower);
        const double coherence = -2 * (upper * lower).real() / (a + b + 1e-300);
        Band& band = bands[k / narrowest];
        band.sum += coherence, band.squares += square(coherence);
        band.power += coherence * std::min(a, b);
        band.imbalance += (a - b) / (a + b + 1e-300);
    }
    double clearest = symmetry_threshold, power = 0;
    for (; bands.size() > 1; bands.resize((bands.size() + 1) / 2)) {
        bands.emplace_back();
        for (size_t k = 0; k + 1 < bands.size(); ++k) {
            const Band both{
                bands[k].sum + bands[k + 1].sum, bands[k].squares + bands[k + 1].squares,
                bands[k].power + bands[k + 1].power, bands[k].imbalance + bands[k + 1].imbalance};
            if (const double score = both.sum / std::sqrt(both.squares + 1e-300);
                score > clearest && std::abs(both.imbalance) < most_imbalance * both.sum)
                clearest = score, power = std::max(both.power / n / size, 1e-300);
            if (k % 2 == 0)
                bands[k / 2] = both;
        }
        bands.pop_back();
    }
    return power;
}

bool in_quadrature(const std::vector<cf>& still, size_t length, double sample_rate,
                   double offset_hz)
{
    std::vector<cf> turned(length);
    cd product;
    double most = 0; // that equal lines in steady phase would give
    for (size_t first = 0; first + length <= still.size(); first += length) {
        const auto at = [&](double freq_hz) {
            cf sum;
            derotate(&still[first], turned.data(), length, {0, 0, freq_hz}, 0, sample_rate);
            integrate_and_dump(turned.data(), length, 1, &sum);
            return cd(sum);
        };
        const cd upper = at(offset_hz), lower = at(-offset_hz), line = std::conj(at(0));
        product += upper * lower * line * line;
        most += (std::norm(upper) + std::norm(lower)) / 2 * std::norm(line);
    }
    return product.real() < -least_likeness * most;
}

Comb::Comb(const std::vector<cf>& still, size_t length, double sample_rate)
    : d_length(length), d_segments(int(still.size() / length))
{
    Fft fft(2 * fast_fft_size(length));
    const size_t size = fft.size();
    d_bin_hz = sample_rate / size;
    d_power.resize(size);
    std::vector<float> cells(size / 2 * d_segments);
    for (int m = 0; m < d_segments; ++m) {
        std::copy_n(&still[m * length], length, fft.in.begin());
        fft.run();
        for (size_t k = 0; k < size; ++k)
            d_power[k] += std::norm(fft.out[k]);
        for (size_t k = 0; k < size / 2; ++k)
            cells[k * d_segments + m] = std::norm(fft.out[2 * k]);
    }
    d_noise = noise_floor(cells.data(), size / 2, d_segments);
    for (size_t k = 0; k < size; ++k)
        d_power[k] /= d_noise[k / 2];
    d_least_single = threshold_for(4.5, d_segments);
    d_least_pair = threshold_for(std::log(size) + 5, 2 * d_segments);
    // A pair that moves the carrier elsewhere has six chances a bin, and must prove what is there.
    d_least_moving_pair = threshold_for(std::log(6.0 * size) + 10, 2 * d_segments);
    d_certain = threshold_for(std::log(size) + 8, d_segments);
}

double Comb::excess(int64_t bin) const
{
    return std::max(0.f, power(bin) - d_segments) *
           double(d_noise[modulo(bin, d_power.size()) / 2]);
}

// The geometric mean of two lines' powers, or 0 if noise could have made them.
double Comb::pair_strength(int64_t a, int64_t b) const
{
    const bool real =
        std::min(power(a), power(b)) > d_least_single && power(a) + power(b) > d_least_pair;
    return real ? std::sqrt(excess(a) * excess(b)) : 0;
}

bool Comb::is_peak(int64_t bin) const
{
    if (power(bin) < d_least_single)
        return false;
    for (int64_t step : {1, 2, 3, 4})
        if (power(bin) < power(bin - step) || power(bin) < power(bin + step))
            return false;
    return true;
}

std::vector<double> Comb::companions_hz(double least_share) const
{
    std::vector<double> offsets;
    const auto size = int64_t(d_power.size());
    for (int64_t k = -size / 2; k < size / 2; ++k)
        if (std::abs(k) > skirt && power(k) > d_certain && is_peak(k) &&
            excess(k) > least_share * excess(0))
            offsets.push_back((k + parabola_peak(power(k - 1), power(k), power(k + 1))) * d_bin_hz);
    return offsets;
}

Comb::Carrier Comb::carrier(double low_hz, double high_hz, bool stronger_too) const
{
    const auto low = int64_t(std::ceil(low_hz / d_bin_hz)), high = int64_t(high_hz / d_bin_hz);
    const auto size = int64_t(d_power.size());
    int64_t top = 0;
    if (stronger_too) {
        double most = 1.2 * excess(0);
        for (int64_t k = low; k <= high; ++k)
            if (std::abs(k) > skirt && power(k) > d_certain && excess(k) > most)
                most = excess(top = k);
    }

    // Either the top line has a pair about it, or it is one of a pair about another line.
    double as_carrier = 0, as_sideband = 0;
    int64_t centre = top, apart = 0;
    for (int64_t d = skirt; d < size / 2 - skirt; ++d) {
        if (is_peak(top + d))
            for (int64_t slack : {-1, 0, 1}) {
                const double a = excess(top + d), b = excess(top - d + slack);
                // A strong line's own skirts fall off as 1 / d^2, and are no sidebands.
                const double strength = pair_strength(top + d, top - d + slack);
                // A spur and a peak of the noise opposite it are no pair either.
                const bool is_pair = std::min(a, b) > least_twin_share * std::max(a, b) ||
                                     std::min(power(top + d), power(top - d + slack)) > d_certain;
                if (is_pair && std::min(a, b) > excess(top) * std::max(4 / square(d), 1e-3) &&
                    strength > as_carrier)
                    as_carrier = strength, apart = d;
            }
        for (int64_t c : {top + d, top - d}) {
            if (c < low || c > high || !is_peak(c))
                continue;
            for (int64_t slack : {-1, 0, 1}) {
                const int64_t twin = 2 * c - top + slack;
                const double strength = pair_strength(c, twin);
                if (strength > as_sideband && power(c) + power(twin) > d_least_moving_pair &&
                    excess(twin) > 0.25 * excess(top) && std::abs(twin - top) < size - skirt)
                    as_sideband = strength, centre = c;
            }
        }
    }
    if (as_sideband <= as_carrier)
        centre = top;
    const double fraction = parabola_peak(power(centre - 1), power(centre), power(centre + 1));
    return {centre ? (centre + fraction) * d_bin_hz : 0,
            (centre == top ? apart : std::abs(centre - top)) * d_bin_hz};
}

} // namespace gr::deepspace
