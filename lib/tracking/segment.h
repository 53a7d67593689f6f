// One short, coherent segment of the carrier.
#pragma once

#include "dsp/noise_floor.h"
#include "dsp/oscillator.h"

#include <array>

namespace gr::deepspace
{

// Some 20 to 100 ms of samples, brought nearly to rest along `reference` and reduced to a few
// sums. Any nearby course can then be correlated for the price of those few.
struct Segment {
    static constexpr size_t most_parts = 16;

    // `reference` holds at the middle of the samples, which it derotates in place.
    Segment(std::vector<cf>& samples, size_t parts, const Motion& reference, double sample_rate);

    // The mean of the samples along a course with this phase and frequency at the middle.
    cd along(double phase, double freq) const;

    // What strong signals at other frequencies leak into that mean, through the segment's edges.
    double leakage_density() const;

    Motion reference;
    double duration_s;
    size_t parts;
    std::array<cf, most_parts> means;
    NoiseBeside beside;         // in this segment alone
    double noise_density = 0;   // the running level, which the follower sets
    double loudest_density = 0; // that it may be, where the noise is coloured
    double gain = 1; // of the line's amplitude over the carrier's, where sidebands were added
};

} // namespace gr::deepspace
