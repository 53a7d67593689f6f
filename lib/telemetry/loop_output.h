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

// Before any signal has been found there is nothing to pass on. While coasting, a signal glimpsed
// far ahead seems weak, and must not turn up the noise.
class CoherentAgc
{
public:
    // `close`: the signal last found showed in the shortest window.
    float gain(double amplitude, bool locked, bool close)
    {
        d_locked_amplitude = locked ? amplitude : d_locked_amplitude;
        return amplitude > 0 && (close || d_locked_amplitude > 0)
                   ? 1 / std::max(amplitude, d_locked_amplitude)
                   : 0;
    }

private:
    double d_locked_amplitude = 0;
};

} // namespace gr::deepspace
