// Decides which spectral lines are spurs, hum or interferers, and not the signal's own.
//
// Times are as in tone_canceller.h.
#pragma once

#include "telemetry/tone_canceller.h"

namespace gr::deepspace
{

// A weaker line is 20 dB under the noise in a symbol.
inline bool matters(const Line& line, double symbol_rate)
{
    return line.cn0_hz() > 0.01 * symbol_rate;
}

// The fit of a tone that does not drift. What is within a tenth of a bin of 0 Hz is a DC offset.
Line as_tone(const cf* samples, size_t n, double sample_rate, Line line);

// The lines that keep one frequency and size through all the samples, strongest first.
// With `residual`, those that have data about them are carriers, and are left out.
std::vector<Line> steady_lines(const cf* samples, size_t n, double sample_rate, double symbol_rate,
                               bool residual);

// A carrier loop's spurs. Strong ones would hide the carrier, so it is first sought without the
// steady lines. Once it is known, those that belong to it are given back.
class Spurs
{
public:
    Spurs(double sample_rate, double symbol_rate, bool residual);

    // The steady lines ahead. They are sought again when half of those samples have gone by.
    const ToneCanceller& suspects(const cf* samples, size_t n, double t);
    // Takes the carrier's own lines out of `tones`, and says whether there were any.
    bool acquit(ToneCanceller& tones, const Motion& carrier, const cf* samples, size_t n,
                double t) const;
    // Takes on those of the lines that matter, and have no twin on the other side of the carrier.
    void learn(const std::vector<Line>& lines, const Motion& carrier, const cf* samples, size_t n,
               double t);
    // Looks for new tones in a cleaned block: when the power has risen, and now and then.
    void watch(const cf* cleaned, size_t n, double t, const Motion& carrier);
    void clear() { canceller = none(); }
    ToneCanceller none() const { return {d_sample_rate, d_symbol_rate}; }

    ToneCanceller canceller;

private:
    bool has_twin(const Line& line, const Motion& carrier, const cf* samples, size_t n) const;
    bool is_imbalance(const Line& line, const cf* samples, size_t n) const;

    double d_sample_rate, d_symbol_rate;
    bool d_residual;
    ToneCanceller d_suspects;
    double d_next_survey_s = 0, d_power = 0;
    int d_blocks_to_look = 0;
};

} // namespace gr::deepspace
