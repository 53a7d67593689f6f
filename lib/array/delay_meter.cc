#include "array/delay_meter.h"

#include "dsp/interpolator.h"
#include "dsp/noise_floor.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{

std::vector<cf> data_spectrum(const cf* samples, size_t n, double sample_rate, const Line& carrier,
                              bool suppressed)
{
    Fft fft(n);
    derotate(samples, fft.in.data(), n, carrier.motion, 0, sample_rate);
    if (!suppressed) {
        const size_t length =
            std::clamp<size_t>(4 * sample_rate / carrier.cn0_hz(), std::min<size_t>(n, 256), n);
        std::vector<cf> sums(n / length);
        integrate_and_dump(fft.in.data(), length, sums.size(), sums.data());
        for (size_t first = 0, k = 0; first < n; first += length, ++k) {
            cd phase;
            for (size_t j = k - std::min<size_t>(k, 3); j < std::min(k + 4, sums.size()); ++j)
                phase += sums[j];
            const cf turn(std::conj(phase) / (std::abs(phase) + 1e-60));
            for (size_t i = first; i < std::min(first + length, n); ++i)
                fft.in[i] = (fft.in[i] * turn).imag();
        }
    }
    fft.run();
    std::vector<float> powers(n);
    for (size_t k = 0; k < n; ++k)
        powers[k] = std::norm(fft.out[k]);
    const float scale = 1 / (noise_mean(powers.data(), n) + 1e-34);
    // A line correlates at every lag, so none may count for more than a few cells.
    std::vector<cf> spectrum(n);
    for (size_t k = 0; k < n; ++k)
        spectrum[k] = fft.out[k] * std::sqrt(std::min(scale, 12 / (powers[k] + 1e-34f)));
    return spectrum;
}

DelayMeter::DelayMeter(const std::vector<cf>& reference, size_t bins_a_symbol_rate, bool coherent)
    : d_fft(reference.size()), d_matched(reference.size()), d_coherent(coherent)
{
    const size_t n = reference.size(), width = std::clamp<size_t>(bins_a_symbol_rate / 4, 64, n);
    std::vector<double> levels(n / width);
    for (size_t k = 0; k < levels.size() * width; ++k)
        levels[k / width] += std::norm(reference[k]) / width;
    auto sorted = levels;
    std::sort(sorted.begin(), sorted.end());
    const double floor = sorted[sorted.size() / 3] * (1 + 2 / std::sqrt(width));
    for (size_t k = 0; k < levels.size() * width; ++k) {
        const double level = levels[k / width];
        d_matched[k] = reference[k] * float(std::max(1 - floor / (level + 1e-30), 0.003));
    }
}

DelayMeter::Peak DelayMeter::refined(int64_t lag, double deviation) const
{
    constexpr int reach = 12, steps = 16;
    cf around[2 * reach + 1], fine[2 * steps + 1];
    for (int i = -reach; i <= reach; ++i)
        around[reach + i] = d_fft.out[modulo(lag + i, d_fft.size())];
    interpolate(around, reach - 1, 1.0 / steps, 2 * steps + 1, fine);
    int top = 1;
    for (int i = 1; i < 2 * steps; ++i)
        top = value(fine[i]) > value(fine[top]) ? i : top;
    const double offset =
        parabola_peak(value(fine[top - 1]), value(fine[top]), value(fine[top + 1]));
    return {lag - 1 + (top + offset) / steps, value(fine[top]) / deviation};
}

DelayMeter::Result DelayMeter::measure(const std::vector<cf>& other, int shift)
{
    const auto n = int64_t(d_fft.size());
    double power = 1e-30;
    for (int64_t k = 0, j = modulo(shift, n); k < n; ++k, j = j + 1 < n ? j + 1 : 0)
        power += std::norm(d_fft.in[k] = d_matched[k] * std::conj(other[j]));
    d_fft.run();
    const double deviation = std::sqrt(d_coherent ? power : power / 2);
    const auto at = [&](int64_t lag) {
        const cf c = d_fft.out[lag < 0 ? lag + n : lag];
        return d_coherent ? c.real() : std::norm(c);
    };

    int64_t top = 0, near = 0;
    for (int64_t lag = -n / 3; lag <= n / 3; ++lag)
        top = at(lag) > at(top) ? lag : top;
    while (std::abs(near) < n / 3 && std::max(at(near - 1), at(near + 1)) > at(near))
        near += at(near + 1) > at(near - 1) ? 1 : -1;
    // A neighbouring fringe may only look higher for falling on a sample.
    Result result{refined(top, deviation), refined(near, deviation)};
    for (int64_t lag = std::max(top - 64, 1 - n / 3); lag < std::min(top + 64, n / 3); ++lag)
        if (at(lag) > 0.4 * at(top) && at(lag) >= std::max(at(lag - 1), at(lag + 1)))
            if (const Peak peak = refined(lag, deviation); peak.height > result.best.height)
                result.best = peak;
    return result;
}

} // namespace gr::deepspace
