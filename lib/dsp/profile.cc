#include "dsp/profile.h"

namespace gr::deepspace
{
namespace
{

void check_table(const std::vector<double>& t, const std::vector<double>& values, const char* name)
{
    require(t.size() == values.size(), name, " has ", t.size(), " times but ", values.size(),
            " values");
    for (size_t i = 0; i < t.size(); ++i) {
        require(std::isfinite(t[i]) && std::isfinite(values[i]), name, " is not finite at point ",
                i + 1);
        require(i == 0 || t[i] > t[i - 1], name, " must have rising times; see point ", i + 1);
    }
}

// Second derivatives of the spline whose end pieces are parabolas.
std::vector<double> spline_curvature(const std::vector<double>& t, const std::vector<double>& y)
{
    const size_t n = t.size();
    std::vector<double> curvature(n), upper(n, -1);
    if (n < 3)
        return curvature;
    for (size_t i = 1; i + 1 < n; ++i) {
        const double before = t[i] - t[i - 1], after = t[i + 1] - t[i];
        const double bend = 6 * ((y[i + 1] - y[i]) / after - (y[i] - y[i - 1]) / before);
        const double pivot = 2 * (before + after) - before * upper[i - 1];
        upper[i] = after / pivot;
        curvature[i] = (bend - before * curvature[i - 1]) / pivot;
    }
    curvature[n - 1] = curvature[n - 2] / (1 + upper[n - 2]);
    for (size_t i = n - 1; i-- > 0;)
        curvature[i] -= upper[i] * curvature[i + 1];
    return curvature;
}

} // namespace

Table::Table(std::vector<double> times_s, std::vector<double> values, const char* name)
    : d_t(std::move(times_s)), d_value(std::move(values))
{
    check_table(d_t, d_value, name);
    require(!d_t.empty(), name, " is empty");
}

double Table::at(double t) const
{
    const size_t i = std::upper_bound(d_t.begin(), d_t.end(), t) - d_t.begin();
    if (i == 0 || i == d_t.size())
        return i ? d_value.back() : d_value.front();
    return d_value[i - 1] +
           (d_value[i] - d_value[i - 1]) * (t - d_t[i - 1]) / (d_t[i] - d_t[i - 1]);
}

DopplerProfile::DopplerProfile(std::vector<double> t, std::vector<double> freq)
{
    check_table(t, freq, "the Doppler table");
    const auto accel = spline_curvature(t, freq);
    double phase = 0, end_rate = 0;
    for (size_t i = 0; i < t.size(); ++i) {
        Motion knot{t[i], phase, freq[i], end_rate, accel[i]};
        if (i + 1 < t.size()) {
            const double h = t[i + 1] - t[i];
            knot.rate = (freq[i + 1] - freq[i]) / h - h * (2 * accel[i] + accel[i + 1]) / 6;
            end_rate = knot.rate + h * (accel[i] + accel[i + 1]) / 2;
            phase += h * (freq[i] + freq[i + 1]) / 2 - h * h * h * (accel[i] + accel[i + 1]) / 24;
        }
        d_knots.push_back(knot);
    }
}

Motion DopplerProfile::at(double t) const
{
    if (empty())
        return {t};
    const auto next = std::upper_bound(d_knots.begin(), d_knots.end(), t,
                                       [](double time, const Motion& m) { return time < m.t; });
    if (next == d_knots.begin() || next == d_knots.end()) {
        Motion end = next == d_knots.end() ? d_knots.back() : d_knots.front();
        end.accel = 0;
        return end.at(t);
    }
    const Motion& knot = next[-1];
    const double d = t - knot.t, jerk = (next->accel - knot.accel) / (next->t - knot.t);
    Motion m = knot.at(t);
    m.accel += jerk * d;
    m.rate += jerk * d * d / 2;
    m.freq += jerk * d * d * d / 6;
    m.phase += jerk * d * d * d * d / 24;
    return m;
}

void DopplerProfile::derotate(cf* samples, size_t n, int64_t first, double sample_rate,
                              int sign) const
{
    const auto piece = size_t(std::max(1.0, sample_rate * 0.01));
    for (size_t i = 0; i < n && !empty(); i += piece) {
        const size_t count = std::min(piece, n - i);
        const double t0 = (first + i) / sample_rate;
        const Motion m = at(t0 + count / 2 / sample_rate);
        deepspace::derotate(samples + i, samples + i, count, sign > 0 ? m : -m, t0, sample_rate);
    }
}

} // namespace gr::deepspace
