// The bank of filters at every tone, either side of a carrier at rest.
#pragma once

#include "dsp/fft.h"
#include "dsp/noise_floor.h"

#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

// Checks a plan against the sample rate, and returns it.
const tone_plan& checked(const tone_plan& plan, double sample_rate);

// One sideband's amplitude over the carrier's: (2 / pi) tan(index), from Eqs. 3 and 4.
inline double sideband_ratio(const tone_plan& plan)
{
    return 2 / pi * std::tan(plan.mod_index_deg * pi / 180);
}

// Filter outputs for one frame, with noise of unit power. Phases refer to sample 0, and the lower
// sideband is mirrored so that it matches the upper when the carrier's phase is zero.
struct ToneFrame {
    std::vector<cf> upper, lower;
};

class ToneFilters
{
public:
    static constexpr size_t group = 32; // tones that share a noise estimate

    ToneFilters(const tone_plan& plan, double sample_rate, size_t length);
    ToneFrame run(const cf* samples, int64_t first);

private:
    void whiten(std::vector<cf>& side, std::vector<RunningFloor>& noises) const;

    tone_plan d_plan;
    double d_sample_rate;
    size_t d_length;
    ChirpZ d_upper, d_lower;
    std::vector<RunningFloor> d_upper_noise, d_lower_noise; // for each group of tones
};

} // namespace gr::deepspace
