#include "acquisition/lines.h"

#include "dsp/fft.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{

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

double noise_beside(const cf* samples, size_t length, size_t segments, double sample_rate,
                    const Motion& line)
{
    const size_t nearest = 3, cells = length < 0.09 * sample_rate ? 4 : 10; // wide cells, fewer
    Fft fft(length < 128 ? 32 : 128);
    const size_t parts = fft.size(), each = length / parts;
    if (each == 0)
        return 0;
    const double t0 = -(length * segments - 1.0) / 2 / sample_rate;
    std::vector<cf> still(each * parts);
    std::vector<float> above, below;
    for (size_t m = 0; m < segments; ++m) {
        derotate(samples + m * length, still.data(), still.size(), line,
                 t0 + m * length / sample_rate, sample_rate);
        integrate_and_dump(still.data(), each, parts, fft.in.data());
        fft.run();
        const auto hann = [&](size_t k) {
            return std::norm(2.f * fft.out[k] - fft.out[k - 1] - fft.out[k + 1]);
        };
        for (size_t k = nearest; k < nearest + cells; ++k)
            above.push_back(hann(k)), below.push_back(hann(parts - k));
    }
    return std::max(noise_mean(above.data(), above.size()),
                    noise_mean(below.data(), below.size())) /
           (6.0 * still.size() * sample_rate);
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
    return product.real() < -0.5 * most;
}

Comb::Comb(const std::vector<cf>& still, size_t length, double sample_rate)
    : d_segments(int(still.size() / length))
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
    // A pair that moves the carrier elsewhere has six chances a bin, and vouches for what is there.
    d_least_moving_pair = threshold_for(std::log(6.0 * size) + 10, 2 * d_segments);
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

bool Comb::holds_line(double offset_hz) const
{
    const auto bin = std::llround(offset_hz / d_bin_hz);
    return std::max({power(bin - 1), power(bin), power(bin + 1)}) > threshold_for(7, d_segments);
}

Comb::Carrier Comb::carrier(double low_hz, double high_hz, bool stronger_too) const
{
    const auto low = int64_t(std::ceil(low_hz / d_bin_hz)), high = int64_t(high_hz / d_bin_hz);
    const auto size = int64_t(d_power.size());
    constexpr int64_t skirt = 12; // half bins that belong to the line itself
    const auto is_peak = [&](int64_t k) {
        if (power(k) < d_least_single)
            return false;
        for (int64_t step : {1, 2, 3, 4})
            if (power(k) < power(k - step) || power(k) < power(k + step))
                return false;
        return true;
    };

    int64_t top = 0;
    if (stronger_too) {
        const double certain = threshold_for(std::log(size) + 8, d_segments);
        double most = 1.2 * excess(0);
        for (int64_t k = low; k <= high; ++k)
            if (std::abs(k) > skirt && power(k) > certain && excess(k) > most)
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
                if (std::min(a, b) > excess(top) * std::max(4 / square(d), 1e-3) &&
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
