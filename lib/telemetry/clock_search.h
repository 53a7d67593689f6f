// Finds a symbol clock by the line that squaring a matched filter's output gives.
#pragma once

#include "telemetry/line_fit.h"

namespace gr::deepspace
{

// The phase of the result counts symbols, and is whole at their edges. Time 0 is the first sample.
// The search covers `length` samples, and the fit up to n, until it is good to about 1% of a
// symbol.
std::optional<Line> find_clock(const float* samples, size_t length, size_t n, double sample_rate,
                               double symbol_rate, double tolerance);

} // namespace gr::deepspace
