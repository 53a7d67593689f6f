// What an acquirer hands to a demodulator.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// Why a line is there, from the least to the most like the signal that is sought.
enum class Explanation {
    dc_offset, // at 0 Hz, with no data about it
    bare_line, // a spur, or a carrier whose data do not show yet
    centre,    // the same, with a line on either side of it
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

} // namespace gr::deepspace
