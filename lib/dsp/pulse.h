// The pulses of linear modulations. Time and frequency are in units of the pulse's nominal length,
// which for QPSK, OQPSK and GMSK is two channel bits.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

struct Pulse {
    enum class Shape { rectangular, root_raised_cosine, laurent };

    Shape shape = Shape::rectangular;
    double parameter = 0; // the roll-off, or the BT of the GMSK whose main Laurent pulse this is

    // How far it reaches either side of its middle.
    double reach() const;
    // Its value at t from the middle; for a rectangle, its mean over a sample that is `dt` long.
    double at(double t, double dt) const;
    bool operator==(const Pulse& other) const
    {
        return shape == other.shape && parameter == other.parameter;
    }
};

// The raised-cosine spectrum, which is 1 at f = 0.
double raised_cosine(double f, double rolloff);

// The share of its turn that one GMSK bit has made, t bits from its middle.
double gaussian_turn(double t, double bt);

} // namespace gr::deepspace
