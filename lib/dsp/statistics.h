// Distributions of sums of periodogram cells. A noise cell has unit mean power.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// -ln P(a sum of `cells` noise cells exceeds `power`)
double surprise(double power, int cells);

// The sum of `cells` noise cells whose surprise is `nats`.
double power_for_surprise(double nats, int cells);

double log_bessel_i0(double x);

inline double log_add(double a, double b)
{
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// The mean of exponentially distributed powers, not swayed by the few that hold a signal.
double noise_mean(const float* powers, size_t n);

// The noise level under each of `bins` cells in frequency order. `powers` holds, for each bin in
// turn, `looks` independent periodogram cells.
std::vector<float> noise_floor(const float* powers, size_t bins, size_t looks);

// Zeroes the few values that are 20 dB above the mean power: sparks, radar and damaged words.
void blank_impulses(float* values, size_t n);

} // namespace gr::deepspace
