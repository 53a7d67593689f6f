// Distributions of sums of periodogram cells. A noise cell has unit mean power.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// -ln P(a sum of `cells` noise cells exceeds `power`)
double tail_nats(double power, int cells);

// The threshold that a sum of `cells` noise cells exceeds with probability exp(-nats).
double threshold_for(double nats, int cells);

double log_bessel_i0(double x);

inline double log_add(double a, double b)
{
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// The mean of exponentially distributed powers, not swayed by the few that hold a signal.
double noise_mean(const float* powers, size_t n);

// The noise level under each of `bins` cells in frequency order. `powers` holds, for each bin in
// turn, `segments` independent periodogram cells.
std::vector<float> noise_floor(const float* powers, size_t bins, size_t segments);

// The noise density of a line's consecutive means over `interval_s`, from their differences: the
// real part is twice the in-phase noise's share, and the imaginary part twice the quadrature's.
cd scatter_density(const cf* means, size_t n, double interval_s);

} // namespace gr::deepspace
