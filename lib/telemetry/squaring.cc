#include "telemetry/squaring.h"

namespace gr::deepspace
{

Arms::Arms(double sample_rate, double symbol_rate)
    : length(size_t(std::max(1.0, sample_rate / symbol_rate / 4))),
      taps(size_t(std::max(1.0, 0.9 * sample_rate / symbol_rate / length + 0.5)))
{
}

// Element k covers the `taps` sums that end with sum k.
std::vector<cf> SquaringSearch::squared_arms(const cf* samples, size_t n, const Motion& along) const
{
    const Arms arms(sample_rate, symbol_rate);
    std::vector<cf> sums(n / arms.length), still(arms.length * (1 + 4096 / arms.length));
    for (size_t k = 0; k < sums.size(); k += still.size() / arms.length) {
        const size_t count = std::min(still.size() / arms.length, sums.size() - k);
        derotate(samples + k * arms.length, still.data(), count * arms.length, along,
                 k * arms.length / sample_rate, sample_rate);
        integrate_and_dump(still.data(), arms.length, count, &sums[k]);
    }
    for (size_t k = sums.size(); k-- > 0;) {
        cf arm;
        for (size_t tap = 0; tap < std::min(arms.taps, k + 1); ++tap)
            arm += sums[k - tap];
        arm /= float(arms.length * arms.taps);
        sums[k] = arm * arm;
    }
    return sums;
}

std::optional<Line> SquaringSearch::detect(const cf* samples, size_t n, double centre_hz,
                                           double reach_hz) const
{
    auto squares = squared_arms(samples, n, {0, 0, centre_hz});
    // Powers of squares would leave a float's range at scales that the samples themselves do not.
    double scale = 1e-30;
    for (cf value : squares)
        scale += std::abs(value.real()) / squares.size();
    double power = 0;
    for (cf& value : squares)
        power += std::norm(value /= float(scale)) / squares.size();
    // Squared noise is strongest just where the line is sought: the arms' overlap piles it up
    // there.
    const Arms arms(sample_rate, symbol_rate);
    const double rate = sample_rate / arms.length;
    const double pile = (2.0 * square(arms.taps) + 1) / (3 * arms.taps);
    const auto lines = find_lines(squares.data(), squares.size(), rate, -2 * reach_hz, 2 * reach_hz,
                                  drifts ? 4 : 1, drifts ? 3000 : 0, 1, power * pile / rate);
    if (lines.empty())
        return std::nullopt;
    Line line = lines[0];
    line.motion.freq += 2 * centre_hz;
    line.amplitude *= scale, line.noise_density *= square(scale);
    return line;
}

SquaredLine SquaringSearch::fit(const cf* samples, size_t n, size_t found_in,
                                const Line& rough) const
{
    const Arms arms(sample_rate, symbol_rate);
    const auto squares = squared_arms(samples, n, SquaredLine{rough}.carrier());
    Line line = polish(squares.data(), squares.size(), found_in / arms.length,
                       sample_rate / arms.length, {{}, 0, rough.noise_density}, drifts);
    const double delay_s = (arms.length * (arms.taps - 2.0) + 1) / 2 / sample_rate;
    const Motion error = line.motion.at(delay_s);
    line.motion = {0, rough.motion.phase + error.phase, rough.motion.freq + error.freq,
                   rough.motion.rate + error.rate};
    line.amplitude = std::max(line.amplitude, rough.amplitude / 2);
    return {line};
}

std::vector<double> SquaringSearch::humps(const cf* samples, size_t n, double low_hz,
                                          double high_hz) const
{
    Fft fft(fast_fft_size(size_t(16 * sample_rate / symbol_rate)));
    const auto size = int64_t(fft.size());
    std::vector<double> power(size), band(size);
    for (size_t first = 0; first + size <= n; first += size) {
        std::copy_n(samples + first, size, fft.in.begin());
        fft.run();
        for (int64_t k = 0; k < size; ++k)
            power[k] += std::norm(cd(fft.out[k]));
    }
    const double bin_hz = sample_rate / size;
    const auto width = int64_t(symbol_rate / bin_hz);
    for (int64_t k = std::llround(low_hz / bin_hz); k <= std::llround(high_hz / bin_hz); ++k) {
        band[modulo(k, size)] = 0;
        for (int64_t d = -width; d <= width; ++d) // roots, so that a spur does not outweigh a band
            band[modulo(k, size)] +=
                std::sqrt(power[modulo(k + d, size)]) * (1 + std::cos(pi * d / width));
    }
    // Only summits count: on a slope, a resampler's image can mirror a band into a false carrier.
    const auto whole = band;
    for (int64_t k = 0; k < size; ++k)
        if (whole[k] < std::max(whole[modulo(k - 1, size)], whole[modulo(k + 1, size)]))
            band[k] = 0;
    std::vector<double> centres;
    for (int i = 0; i < 3; ++i) {
        const int64_t top = std::max_element(band.begin(), band.end()) - band.begin();
        if (band[top] <= 0)
            break;
        centres.push_back((top < size / 2 ? top : top - size) * bin_hz);
        // The square has weaker lines half a symbol rate either side, which must stay out of reach.
        for (int64_t d = -3 * width / 2; d <= 3 * width / 2; ++d)
            band[modulo(top + d, size)] = 0;
    }
    return centres;
}

} // namespace gr::deepspace
