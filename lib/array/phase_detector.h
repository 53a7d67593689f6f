// From each antenna's derotated samples over one update to a phasor whose angle is its phase error.
#pragma once

#include "dsp/oscillator.h"

#include <string>

namespace gr::deepspace
{

class PhaseDetector
{
public:
    PhaseDetector(const std::string& kind, size_t antennas, double samples_a_symbol);

    bool is_suppressed() const { return d_kind != Kind::carrier; }
    // An update must be a multiple of this many samples.
    size_t unit() const { return d_length; }

    // `weights` combine the antennas to unit amplitude. Each phasor's mean size is its antenna's
    // amplitude. `quadrature` gets the noise density, per unit sample rate, where the carrier is
    // suppressed.
    void detect(const std::vector<const cf*>& samples, size_t n, const std::vector<double>& weights,
                std::vector<cd>& phasors, std::vector<double>& quadrature);

private:
    enum class Kind { carrier, decisions, transitions } d_kind;
    size_t d_length = 1, d_taps = 1;
    std::vector<std::vector<cf>> d_sums; // by antenna; the first d_taps - 1 are the last update's
    cd d_last_symbol;
    double d_bit = 1;
};

} // namespace gr::deepspace
