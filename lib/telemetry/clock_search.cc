#include "telemetry/clock_search.h"

#include "dsp/interpolator.h"

#include <numeric>

namespace gr::deepspace
{
namespace
{

struct Series {
    std::vector<cf> values;
    double rate, first_s;
};

// The squared output of a filter one symbol long, at 4 to 8 points a symbol. The points lie on the
// samples' own grid: any other would beat with it and make a line out of noise.
Series filtered_power(const float* samples, size_t n, double sample_rate, double symbol_rate)
{
    const double each = sample_rate / symbol_rate;
    const auto down = size_t(std::max(1.0, each / 4)), up = size_t(std::ceil(3.5 / each));
    std::vector<cf> points(n / down);
    double mean = 0, scale = 1e-30;
    for (size_t k = 0; k < points.size(); ++k) {
        points[k] = std::accumulate(samples + k * down, samples + (k + 1) * down, 0.f);
        mean += points[k].real() / points.size();
        scale += std::abs(points[k].real()) / points.size();
    }
    for (cf& point : points)
        point = (point.real() - mean) / scale;
    if (up > 1) {
        std::vector<cf> finer;
        Resampler resampler;
        resampler.push(points.data(), points.size(), 1.0 / up, finer);
        resampler.finish(1.0 / up, finer);
        points.swap(finer);
    }
    const double rate = sample_rate * up / down;
    const auto taps = std::min(size_t(0.8 * rate / symbol_rate + 0.5), points.size());
    mean = 0;
    for (size_t k = 0; k + taps <= points.size(); ++k) {
        points[k] = square(std::accumulate(&points[k], &points[k] + taps, cf()).real());
        mean += points[k].real() / points.size();
    }
    points.resize(points.size() - taps);
    for (cf& point : points)
        point -= float(mean);
    return {points, rate, (down - 1) / 2.0 / sample_rate + (taps - 1) / 2.0 / rate};
}

} // namespace

std::optional<Line> find_clock(const float* samples, size_t length, size_t n, double sample_rate,
                               double symbol_rate, double tolerance)
{
    if (length < 8 * sample_rate / symbol_rate)
        return std::nullopt;
    Series series = filtered_power(samples, length, sample_rate, symbol_rate);
    const size_t found_in = series.values.size();
    const double reach = std::max(tolerance * symbol_rate, sample_rate / length);
    const auto lines = find_lines(series.values.data(), found_in, series.rate, symbol_rate - reach,
                                  symbol_rate + reach, 1, 0, 1);
    if (lines.empty())
        return std::nullopt;
    n = std::clamp<size_t>(500 / lines[0].cn0_hz() * sample_rate, length, n);
    if (n > length)
        series = filtered_power(samples, n, sample_rate, symbol_rate);
    Line line =
        polish(series.values.data(), series.values.size(), found_in, series.rate, lines[0], false);
    line.motion = from(line.motion, -series.first_s);
    line.motion.phase += 0.5;            // the power peaks in the middle of a symbol
    line.amplitude = lines[0].amplitude; // in the units of its noise density
    return line;
}

} // namespace gr::deepspace
