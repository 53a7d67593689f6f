// Tells a residual carrier from subcarrier lines, spurs and interferers.
#pragma once

#include "telemetry/line_fit.h"

namespace gr::deepspace
{

// Phase modulation puts the same data either side of the true carrier, in quadrature to it. This is
// how far the clearest band of such data stands out, in standard deviations. A `coherent` test
// trusts the line's fit over all the samples, and so tells it from a neighbour a bin away.
double data_symmetry(const cf* samples, size_t n, double sample_rate, const Line& line,
                     bool coherent = false);

// Whether that is beyond doubt.
bool carries_data(const cf* samples, size_t n, double sample_rate, const Line& line,
                  bool coherent = false);

struct CarrierChoice {
    Line line;
    bool verified; // data lie about it
    bool spur;     // at 0 Hz, without data
};

// Chooses among lines found in the first `found_in` of n samples.
CarrierChoice choose_carrier(const std::vector<Line>& lines, const cf* samples, size_t n,
                             size_t found_in, double sample_rate);

} // namespace gr::deepspace
