// Finds a symbol clock by the line that squaring a matched filter's output gives.
#pragma once

#include "acquisition/hypothesis.h"

namespace gr::deepspace
{

struct ClockAcquirer {
    double sample_rate, symbol_rate;
    double tolerance; // of the rate, as a share of it

    double work_for(size_t n) const;
    // The phase of a result counts symbols, and is whole at their edges. Time 0 is the first
    // sample.
    std::vector<Hypothesis> search(const std::vector<float>& samples, double false_alarm) const;
    // The same from the filter's output power, at `rate` points a second from `first_s` on.
    std::vector<Hypothesis> search_powers(std::vector<cf>& powers, double rate, double first_s,
                                          double false_alarm) const;
};

} // namespace gr::deepspace
