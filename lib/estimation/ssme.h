// The split-symbol moments estimator of Es/N0.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

struct SplitSymbols {
    double samples_per_symbol;
    bool compensate_frequency = true;
    double guard = 0;        // samples left out at each edge, where the timing is in doubt
    bool manchester = false; // the second half is inverted

    // Es/N0 as a ratio, over `count` symbols whose first edge is `edge` samples in. A symbol of
    // one sample cannot be split, and its second and fourth moments are used instead.
    double esn0(const cf* samples, double edge, size_t count) const;
};

} // namespace gr::deepspace
