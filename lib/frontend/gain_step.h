// Tells a step in a radio's gain from a signal that comes or goes, and finds its sample.
#pragma once

#include "dsp/common.h"

#include <optional>

namespace gr::deepspace
{

// The power of these samples steps by `power_ratio` after the first `margin` and before the last.
// Gives the first sample after the step, if the noise floor steps with it.
std::optional<size_t> find_gain_step(const std::vector<cf>& samples, size_t margin,
                                     double power_ratio);

} // namespace gr::deepspace
