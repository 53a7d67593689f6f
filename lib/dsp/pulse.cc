#include "dsp/pulse.h"

namespace gr::deepspace
{
namespace
{

constexpr int laurent_bits = 4; // over which a bit's turn is made, for BT down to 0.2

double root_raised_cosine(double t, double a)
{
    // The formula is 0 / 0 at t = 0 and at 1 / 4a.
    t = std::abs(t) + 1e-6;
    t += std::abs(4 * a * t - 1) < 1e-6 ? 1e-5 : 0;
    return (std::sin(pi * t * (1 - a)) + 4 * a * t * std::cos(pi * t * (1 + a))) /
           (pi * t * (1 - square(4 * a * t)));
}

// C0 of Laurent, "Exact and Approximate Construction of Digital Phase Modulations by Superposition
// of Amplitude Modulated Pulses".
double laurent(double bits, double bt)
{
    double product = 1;
    for (int i = 0; i < laurent_bits; ++i) {
        const double from_peak = std::abs(bits + i - (laurent_bits - 1) / 2.0);
        product *= std::sin(pi / 2 * gaussian_turn(laurent_bits / 2.0 - from_peak, bt));
    }
    return product;
}

} // namespace

double gaussian_turn(double t, double bt)
{
    const double sigma = std::sqrt(std::log(2)) / (two_pi * bt);
    const auto ramp = [=](double x) {
        return x * std::erfc(-x / sigma / M_SQRT2) / 2 +
               sigma * std::exp(-square(x / sigma) / 2) / std::sqrt(two_pi);
    };
    return ramp(t + 0.5) - ramp(t - 0.5);
}

double raised_cosine(double f, double rolloff)
{
    return square(std::cos(pi / 2 * std::clamp((std::abs(f) - 0.5) / rolloff + 0.5, 0.0, 1.0)));
}

double Pulse::reach() const
{
    // Beyond this, a root-raised-cosine pulse has under 0.1% of its energy.
    return shape == Shape::rectangular ? 0.5
           : shape == Shape::laurent   ? 1
                                       : std::clamp(0.9 / parameter, 2.0, 5.0);
}

double Pulse::at(double t, double dt) const
{
    if (shape == Shape::rectangular)
        return std::clamp((0.5 - std::abs(t)) / dt + 0.5, 0.0, 1.0);
    return shape == Shape::laurent ? laurent(2 * t, parameter) : root_raised_cosine(t, parameter);
}

} // namespace gr::deepspace
