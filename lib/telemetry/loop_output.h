#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// One block of a carrier or subcarrier loop's work.
template <class Sample>
struct LoopOutput {
    std::vector<Sample> samples;
    std::vector<float> freq_hz, phase_error; // for each sample, if asked for; the error in radians
    struct Status {
        double t, freq_hz, cn0_hz, bandwidth_hz;
        bool locked;
    } status;
};

} // namespace gr::deepspace
