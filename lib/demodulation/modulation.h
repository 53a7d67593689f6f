// What the stages need to know of a modulation. Nothing else tests its name.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

struct Modulation {
    enum class Carrier { none, residual, suppressed };

    const char* name;
    Carrier carrier; // which picks the acquirer and the phase detector
    bool subcarrier;
    int chips; // rectangular pulses in a symbol; two are of opposite sign
    // A carrier loop takes out the data within its bandwidth. This is the most that it may have, as
    // a share of the symbol rate or of the subcarrier's frequency, whichever is the higher.
    double widest_carrier_loop;

    // Phase modulation leaves the data in quadrature to the carrier.
    bool data_in_quadrature() const { return carrier == Carrier::residual; }
};

inline const Modulation& modulation_named(const std::string& name)
{
    using Carrier = Modulation::Carrier;
    static constexpr Modulation all[] = {
        {"pcm/psk/pm", Carrier::residual, true, 1, 1.0 / 50},
        {"pcm/pm/nrz", Carrier::residual, false, 1, 1.0 / 300}, // most of its data lie there
        {"pcm/pm/bi-phase", Carrier::residual, false, 2, 1.0 / 50},
        {"bpsk", Carrier::suppressed, false, 1, 1.0 / 100},
        {"baseband", Carrier::none, false, 1, 0},
    };
    const auto* found = std::find_if(std::begin(all), std::end(all),
                                     [&](const Modulation& m) { return name == m.name; });
    require(found != std::end(all), "unknown modulation '", name, "'");
    return *found;
}

} // namespace gr::deepspace
