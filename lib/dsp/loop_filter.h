// The one loop filter, with its oscillator, behind every tracking loop.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// The one-sided noise bandwidth is right within 5% while bandwidth * dt stays under 0.02.
// Corrects `motion` by a phase error, in cycles, averaged over dt seconds.
inline void steer(Motion& motion, double error, double dt, double bandwidth_hz, int order)
{
    const double step = error * dt;
    if (order == 1) {
        motion.phase += 4 * bandwidth_hz * step;
    } else if (order == 2) { // damping 0.707
        const double w = bandwidth_hz / 0.5303;
        motion.phase += M_SQRT2 * w * step;
        motion.freq += w * w * step;
    } else { // Butterworth poles, as a Kalman filter has
        const double w = bandwidth_hz * 1.2;
        motion.phase += 2 * w * step;
        motion.freq += 2 * w * w * step;
        motion.rate += w * w * w * step;
    }
}

constexpr double most_bandwidth_time = 0.02;

} // namespace gr::deepspace
