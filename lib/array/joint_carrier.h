// A residual carrier that no antenna hears alone, found by adding their periodograms.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// Each antenna's line over its n samples, with time 0 at the first; or none. The antennas must
// agree in frequency within about one cycle over those samples. Adds to `work`.
std::vector<Line> find_joint_carrier(const std::vector<const cf*>& antennas, size_t n,
                                     double sample_rate, double& work);

} // namespace gr::deepspace
