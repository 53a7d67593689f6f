#include "telemetry/hum_filter.h"

#include "dsp/statistics.h"
#include "telemetry/spurs.h"

namespace gr::deepspace
{
namespace
{

constexpr double window_symbols = 4096;
// Of the power in the symbols' band. The lines of a randomiser's own sequence hold under 1%.
constexpr double least_share = 0.02;

// Of the means over each symbol's length.
double variance_in_band(const std::vector<cf>& samples, size_t length)
{
    std::vector<cf> sums(samples.size() / length);
    integrate_and_dump(samples.data(), length, sums.size(), sums.data());
    double mean = 0, power = 0;
    for (cf sum : sums)
        mean += sum.real(), power += square(sum.real());
    return (power / sums.size() - square(mean / sums.size())) / square(length);
}

} // namespace

HumFilter::HumFilter(double sample_rate, double symbol_rate, bool randomized)
    : d_sample_rate(sample_rate), d_symbol_rate(symbol_rate), d_randomized(randomized),
      // Half a second parts the harmonics of the mains.
      d_window(fast_fft_size(
          size_t(std::min(std::max(window_symbols / symbol_rate, 0.5) * sample_rate, 2e6))))
{
}

std::vector<float> HumFilter::push(const float* samples, size_t n)
{
    std::vector<float> out;
    for (size_t count; n > 0; samples += count, n -= count) {
        count = std::min(n, d_released + d_window - d_held.size());
        d_held.insert(d_held.end(), samples, samples + count);
        if (d_held.size() == d_released + d_window)
            release(out);
    }
    return out;
}

std::vector<float> HumFilter::finish()
{
    std::vector<float> out;
    if (d_held.size() > d_released)
        release(out);
    return out;
}

// A short last window is filled up with the samples before it.
void HumFilter::release(std::vector<float>& out)
{
    const size_t fresh = d_held.size() - d_released;
    d_held.erase(d_held.begin(), d_held.end() - std::min(d_held.size(), d_window));
    d_released = d_held.size();
    std::vector<cf> samples(d_held.begin(), d_held.end()), cleaned;
    const size_t n = samples.size();
    zero_non_finite(samples.data(), n);
    // The pieces in which tones are measured are an eighth of the window or more.
    ToneCanceller canceller(d_sample_rate, window_symbols * d_sample_rate / d_window);
    const cf* rest = samples.data();
    for (size_t count = 0; count < ToneCanceller::most_tones;) { // strong tones hide weaker ones
        const auto more = find_tones(rest, n);
        if (more.empty())
            break;
        for (Line line : more) {
            canceller.add(line, 0);
            line.motion = -line.motion;
            canceller.add(line, 0);
        }
        count += 2 * more.size();
        rest = canceller.apply(samples.data(), n, 0, cleaned);
    }
    for (size_t i = n - fresh; i < n; ++i)
        out.push_back(rest[i].real());
}

std::vector<Line> HumFilter::find_tones(const cf* raw, size_t n) const
{
    const auto each = size_t(d_sample_rate / d_symbol_rate);
    if (n < 32 * each)
        return {};
    std::vector<cf> samples(raw, raw + n);
    blank_impulses(reinterpret_cast<float*>(samples.data()), 2 * n);
    const double least = least_share * variance_in_band(samples, each);
    std::vector<Line> tones;
    for (const Line& line : find_lines(samples.data(), n, d_sample_rate, 2 * d_sample_rate / n,
                                       d_sample_rate / 2, 1, 0, 4)) {
        if (2 * square(line.amplitude) > least && !is_data(samples, line.motion.freq))
            tones.push_back(as_tone(samples.data(), n, d_sample_rate, line));
    }
    return tones;
}

// A repeated byte, coded or not, has lines at sixteenths of the symbol rate. A randomised link
// sends such a pattern only as a preamble, which does not last.
bool HumFilter::is_data(const std::vector<cf>& samples, double freq_hz) const
{
    // Filler that is mostly zeros comes and goes with the frames, more slowly than the mains.
    if (!d_randomized && freq_hz < std::min(45.0, d_symbol_rate / 100))
        return true;
    const double sixteenths = 16 * freq_hz / d_symbol_rate;
    if (std::abs(wrap(sixteenths)) > 0.015 * sixteenths)
        return false;
    if (!d_randomized)
        return true;
    const size_t length = samples.size() / 4;
    std::vector<double> sizes;
    for (size_t first = 0; first + length <= samples.size(); first += length)
        sizes.push_back(
            std::abs(mean_along(&samples[first], length, {0, 0, freq_hz}, d_sample_rate)));
    const auto [least, most] = std::minmax_element(sizes.begin(), sizes.end());
    return *least < 0.5 * *most;
}

} // namespace gr::deepspace
