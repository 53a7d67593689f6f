// What the stages need to know of a modulation. Nothing else tests its name.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// How bits lie on a carrier: on one axis; on both; or on both, with Q half a pulse late.
enum class Keying { binary, quadrature, offset };

struct Modulation {
    enum class Carrier { none, residual, suppressed };

    const char* name;
    Carrier carrier; // which picks the acquirer and the phase detector
    bool subcarrier;
    int chips; // rectangular pulses in a symbol; two are of opposite sign
    // A carrier loop takes out the data within its bandwidth. This is the most that it may have, as
    // a share of the symbol rate or of the subcarrier's frequency, whichever is the higher.
    double widest_carrier_loop;
    Keying keying = Keying::binary;
    bool gaussian = false;      // its pulse is GMSK's
    bool discriminated = false; // its data are its frequency

    int bits_a_pulse() const { return keying == Keying::binary ? 1 : 2; }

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
        {"qpsk", Carrier::suppressed, false, 1, 1.0 / 400, Keying::quadrature},
        {"oqpsk", Carrier::suppressed, false, 1, 1.0 / 400, Keying::offset},
        {"gmsk", Carrier::suppressed, false, 1, 1.0 / 400, Keying::offset, true},
        {"baseband", Carrier::none, false, 1, 0},
        {"fsk", Carrier::none, false, 1, 0, Keying::binary, false, true},
    };
    const auto* found = std::find_if(std::begin(all), std::end(all),
                                     [&](const Modulation& m) { return name == m.name; });
    require(found != std::end(all), "unknown modulation '", name, "'");
    return *found;
}

} // namespace gr::deepspace
