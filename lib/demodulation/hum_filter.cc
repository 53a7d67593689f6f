#include "demodulation/hum_filter.h"

#include "acquisition/interference.h"
#include "dsp/fft.h"

namespace gr::deepspace
{
namespace
{

// Half a second parts the harmonics of the mains.
constexpr double window_symbols = 2048, shortest_window_s = 0.5, most_window_samples = 2e6;
constexpr double longest_wait_s = 1; // half of what a first frame may take beyond two frames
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
      d_window(fast_fft_size(
          size_t(std::min(std::max(window_symbols / symbol_rate, shortest_window_s) * sample_rate,
                          most_window_samples))))
{
}

std::vector<float> HumFilter::step()
{
    // The windows of a slow link overlap, or its frames would wait for each to fill.
    const int64_t hop = std::clamp<double>(longest_wait_s * d_sample_rate, d_window / 4, d_window);
    const int64_t wanted = std::max<int64_t>(d_done + hop, d_window);
    const int64_t end = std::min(wanted, d_input.end());
    const size_t fresh = end - d_done;
    if (fresh == 0 || (end < wanted && !d_input.closed()))
        return {};
    const size_t n = std::min<int64_t>(d_window, end), each = size_t(d_sample_rate / d_symbol_rate);
    auto real = d_input.read(end - n, n);
    std::vector<cf> samples(real.begin(), real.end());
    const ChannelBlock block{samples.data(), n, d_sample_rate};
    // The pieces in which tones are measured are a quarter of the window or more.
    LineList lines(d_window / d_sample_rate / 4);
    if (n >= 32 * each)
        learn_lines(
            lines, block, d_symbol_rate, [&](const Line& line, const std::vector<cf>& rest) {
                return 2 * square(line.amplitude) < least_share * variance_in_band(rest, each) ||
                       std::abs(line.motion.freq) * n < 2 * d_sample_rate ||
                       is_data(samples, std::abs(line.motion.freq));
            });
    lines.cancel(block);
    std::transform(samples.begin(), samples.end(), real.begin(), [](cf x) { return x.real(); });
    d_input.forget_before(end - d_window);
    d_done = end;
    return {real.end() - fresh, real.end()};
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
