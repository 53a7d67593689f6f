// Subtracts tones that are no part of the signal, and follows their size and frequency.
//
// Everywhere here, `t` is the time of samples[0], and a Motion or Line counts its time from there.
#pragma once

#include "telemetry/line_fit.h"

#include <optional>

namespace gr::deepspace
{

class ToneCanceller
{
public:
    static constexpr size_t most_tones = 24;

    ToneCanceller(double sample_rate, double symbol_rate)
        : d_sample_rate(sample_rate), d_symbol_rate(symbol_rate)
    {
    }

    // The line's phase must have been fitted. One at exactly 0 Hz stays there.
    void add(const Line& line, double t);
    std::vector<Line> lines(double t) const;
    bool empty() const { return d_tones.empty(); }
    // Each tone's measurement takes one symbol's worth of data with it; this keeps that under 1%.
    size_t least_block() const;

    // Both return the samples without the tones, in `cleaned` if there are any.
    // This one takes the tones to go on as they were.
    const cf* predict(const cf* samples, size_t n, double t, std::vector<cf>& cleaned) const;
    // This one measures them, apart from those too close to a residual carrier to be told from it.
    const cf* apply(const cf* samples, size_t n, double t, std::vector<cf>& cleaned,
                    const std::optional<Motion>& carrier = {});
    // Keeps what the last apply() measured, and forgets the tones that have died away.
    void follow();

private:
    struct Tone {
        double freq_hz, t, least;
        cd size; // at time t
        cd at(double time) const { return size * phasor(freq_hz * (time - t)); }
    };

    void clean_piece(cf* samples, size_t n, double t, const std::optional<Motion>& carrier);
    void subtract(cf* samples, size_t n, double freq_hz, cd size_in_middle) const;

    double d_sample_rate, d_symbol_rate;
    std::vector<Tone> d_tones, d_followed;
};

} // namespace gr::deepspace
