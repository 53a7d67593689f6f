#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// Rounds samples of this mean power as a small converter would. Full scale is 2.5 standard
// deviations at four bits, and half of one more for each further bit.
inline void quantise(std::vector<cf>& samples, int bits, double power)
{
    const float half = 1 << (bits - 1);
    const float step = (0.5 + 0.5 * bits) * std::sqrt(power / 2) / half;
    const auto level = [&](float x) {
        return (std::clamp(std::floor(x / step), -half, half - 1) + 0.5f) * step;
    };
    for (cf& x : samples)
        x = {level(x.real()), level(x.imag())};
}

} // namespace gr::deepspace
