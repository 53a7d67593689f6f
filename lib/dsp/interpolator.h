#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// Band-limited interpolation, flat within 0.1 dB over the middle 80% of the band.
constexpr int interpolator_taps = 16;

// out[i] = the signal at position + i * step. `in` must hold 7 samples before the first position
// and 8 after the last.
void interpolate(const cf* in, double position, double step, size_t count, cf* out);

// A stream at another rate, or slightly shifted.
class Resampler
{
public:
    // Each output lies `step` inputs after the last.
    void push(const cf* in, size_t n, double step, std::vector<cf>& out);
    void finish(double step, std::vector<cf>& out);

private:
    static constexpr size_t lead = interpolator_taps / 2 - 1;
    std::vector<cf> d_held = std::vector<cf>(lead);
    double d_step = 0, d_origin = 0; // output k lies at input d_origin + k * d_step
    int64_t d_outputs = 0, d_dropped = 0;
};

} // namespace gr::deepspace
