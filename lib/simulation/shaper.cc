#include "simulation/shaper.h"

namespace gr::deepspace
{
namespace
{

constexpr double table_steps = 256; // in a pulse or a bit
constexpr double tail_pulses = 2;   // sent beyond what a matched filter takes
constexpr double turn_reach_bits = 3;

bool turns_phase(const Modulation& m)
{
    return m.gaussian || m.discriminated;
}

} // namespace

bool Shaper::is_needed(const telemetry_signal& s)
{
    const Modulation& m = modulation_named(s.modulation);
    return turns_phase(m) || m.keying != Keying::binary ||
           (m.carrier == Modulation::Carrier::suppressed && s.rolloff != 0);
}

Shaper::Shaper(const telemetry_signal& s)
    : d_symbols(s.symbols), d_modulation(modulation_named(s.modulation))
{
    if (s.rolloff != 0)
        d_pulse = {Pulse::Shape::root_raised_cosine, within("rolloff", s.rolloff, 0.05, 1)};
    d_reach = turns_phase(d_modulation) ? turn_reach_bits
                                        : d_pulse.reach() + (s.rolloff != 0 ? tail_pulses : 0.5);
    for (int i = 0; i <= 2 * d_reach * table_steps + 1; ++i) {
        const double t = i / table_steps - d_reach;
        d_shape.push_back(turns_phase(d_modulation) ? gaussian_turn(t, within("bt", s.bt, 0.2, 2))
                                                    : d_pulse.at(t, 1));
    }
    d_turns = {0};
    for (size_t k = 0; k < 4 * d_symbols.size() && turns_phase(d_modulation); ++k)
        d_turns.push_back(d_turns.back() + int(turn(k)));
}

// With GMSK's precoder, the bits appear on I and Q in turn. FSK has a modulation index of 0.5.
float Shaper::turn(int64_t index) const
{
    if (index < 0 || !d_modulation.gaussian)
        return bit(index);
    return (index % 2 ? -1 : 1) * bit(index) * bit(index - 1 + d_symbols.size());
}

double Shaper::shape_at(double t) const
{
    const double place = std::clamp(t + d_reach, 0.0, 2 * d_reach) * table_steps;
    const auto i = size_t(place);
    return d_shape[i] + (place - i) * (d_shape[i + 1] - d_shape[i]);
}

cf Shaper::frequency_modulated(double t) const
{
    const auto first = std::max<int64_t>(t - turn_reach_bits, 0),
               round = int64_t(d_turns.size() - 1);
    double quarters = (first / round * d_turns.back() + d_turns[first % round]) % 4;
    for (int64_t k = first; k < t + turn_reach_bits; ++k)
        quarters += turn(k) * shape_at(t - k - (d_modulation.gaussian ? 0 : 0.5));
    return t < -1 ? 0 : cf(phasor(quarters / 4));
}

// A zero is positive on each arm of QPSK, and a one in BPSK.
cf Shaper::linear(double t, double step) const
{
    const int arms = d_modulation.bits_a_pulse();
    double sums[2] = {};
    for (int arm = 0; arm < arms; ++arm) {
        const double pulses = (t - (d_modulation.keying == Keying::offset ? arm : 0)) / arms - 0.5;
        for (int64_t k = std::ceil(pulses - d_reach); k <= pulses + d_reach; ++k)
            sums[arm] +=
                bit(k * arms + arm) *
                (d_pulse == Pulse() ? d_pulse.at(pulses - k, step / arms) : shape_at(pulses - k));
    }
    return cf(sums[0], sums[1]) * float(arms == 1 ? 1 : -M_SQRT1_2);
}

void Shaper::write(cf* out, size_t n, double first, double step) const
{
    for (size_t i = 0; i < n; ++i)
        out[i] = turns_phase(d_modulation) ? frequency_modulated(first + i * step)
                                           : linear(first + i * step, step);
}

} // namespace gr::deepspace
