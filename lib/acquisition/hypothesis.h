// What an acquirer hands to a follower.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// Why a line is there, from the least to the most like the signal that is sought.
enum class Explanation {
    dc_offset, // at 0 Hz, with no data about it
    near_dc,   // within reach of the flicker noise that a zero-IF radio has there
    bare_line, // a spur, or a carrier whose data do not show yet
    centre,    // the same, with a line on either side of it
    drifting,  // with no data, but moving as Doppler moves a carrier
    modulated, // data lie about it, beyond the false-alarm probability
};

// The motion is the carrier's or the clock's. Amplitude and noise are those of the line that shows
// it, which for a suppressed carrier is in the signal's square.
struct Hypothesis : Line {
    Explanation explanation = Explanation::bare_line;
    // Of the data that it accounts for; without data, of the line. An IQ image or a subcarrier's
    // harmonic is as well modulated as the carrier, and loses by this.
    double power = 0;

    bool outranks(const Hypothesis& other, double margin = 1) const
    {
        return std::pair(explanation, power) > std::pair(other.explanation, margin * other.power);
    }
};

// Whether a line's rate shows that it moves, when it has been seen for this long.
inline bool is_drifting(double rate_hz_s, double span_s, double cn0_hz)
{
    // A steady tone would lose this share of its energy by the drift. That must be more than a
    // real tone loses anyway, and more than noise gives to the extra parameter.
    constexpr double least_loss = 0.01, least_nats = 5;
    const double loss = square(pi * rate_hz_s * square(span_s)) / 180;
    return loss > std::max(least_loss, least_nats / (cn0_hz * span_s));
}

} // namespace gr::deepspace
