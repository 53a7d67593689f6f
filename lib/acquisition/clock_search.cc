#include "acquisition/clock_search.h"

#include "acquisition/line_search.h"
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
    for (size_t k = 0; k + taps <= points.size(); ++k)
        points[k] = square(std::accumulate(&points[k], &points[k] + taps, cf()).real());
    points.resize(points.size() - taps);
    return {points, rate, (down - 1) / 2.0 / sample_rate + (taps - 1) / 2.0 / rate};
}

} // namespace

double ClockAcquirer::work_for(size_t n) const
{
    constexpr double a_sample = 0.2, a_symbol = 30; // measured
    return n * (a_sample + a_symbol * symbol_rate / sample_rate);
}

std::vector<Hypothesis> ClockAcquirer::search(const std::vector<float>& samples,
                                              double false_alarm) const
{
    const size_t n = samples.size();
    if (n < 8 * sample_rate / symbol_rate)
        return {};
    Series series = filtered_power(samples.data(), n, sample_rate, symbol_rate);
    return search_powers(series.values, series.rate, series.first_s, false_alarm);
}

std::vector<Hypothesis> ClockAcquirer::search_powers(std::vector<cf>& powers, double rate,
                                                     double first_s, double false_alarm) const
{
    const size_t n = powers.size();
    double mean = 0;
    for (cf power : powers)
        mean += double(power.real()) / n;
    if (!(mean > 0))
        return {};
    for (cf& power : powers)
        power = power.real() / mean - 1;
    const double reach = std::max(tolerance * symbol_rate, rate / n);
    LineSearch search{rate, symbol_rate - reach, symbol_rate + reach, 1, 0, false_alarm};
    const auto lines = search.find(powers.data(), n, 1);
    if (lines.empty())
        return {};
    Line line = refine(powers.data(), n, n, rate, lines[0], false);
    line.motion = line.motion.delayed(first_s);
    line.motion.phase += 0.5; // the power peaks in the middle of a symbol
    return {{line, Explanation::modulated, line.amplitude}};
}

} // namespace gr::deepspace
