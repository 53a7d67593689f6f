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

} // namespace gr::deepspace
