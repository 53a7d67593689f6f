#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// A value against time, joined by straight lines and held beyond its ends.
class Table
{
public:
    Table(std::vector<double> times_s, std::vector<double> values, const char* name);
    double at(double t) const;

private:
    std::vector<double> d_t, d_value;
};

// A frequency against time, joined by a cubic spline and continued in a straight line beyond its
// ends. Without points it is zero.
class DopplerProfile
{
public:
    DopplerProfile() = default;
    DopplerProfile(std::vector<double> times_s, std::vector<double> freqs_hz);
    bool empty() const { return d_knots.empty(); }
    Motion at(double t) const;

    // Removes the profile (sign +1) or applies it (sign -1); sample 0 has index `first`.
    void derotate(cf* samples, size_t n, int64_t first, double sample_rate, int sign = 1) const;

private:
    std::vector<Motion> d_knots;
};

} // namespace gr::deepspace
