// Subtracts DC and tones that are no part of the signal, and follows their size and frequency.
#pragma once

#include "dsp/oscillator.h"

#include <optional>

namespace gr::deepspace
{

// Samples of a channel: sample 0 lies at time t, and the stream's `centre_hz` is at their 0 Hz, so
// that they are the stream times exp(-j 2 pi centre_hz t).
struct ChannelBlock {
    cf* samples;
    size_t n;
    double rate, t = 0, centre_hz = 0;
};

// Times and frequencies are the stream's, so the channel may be retuned from block to block.
class ToneCanceller
{
public:
    static constexpr size_t most_tones = 24;

    explicit ToneCanceller(double symbol_rate = 1) : d_symbol_rate(symbol_rate) {}

    // The line's phase must have been fitted. One at exactly 0 Hz stays there.
    void add(const Line& line);
    size_t size() const { return d_tones.size(); }
    // Each tone's measurement takes one symbol's worth of data with it; this keeps that under 1%.
    double least_block_s() const { return 128 * d_tones.size() / d_symbol_rate; }

    // Measures and subtracts the tones, and forgets those that have died away. One that is too
    // close to a residual `carrier` to be told from it in one piece is followed slowly, by what the
    // carrier does not explain; or, while the carrier's amplitude is 0, taken to go on as it was.
    void cancel(const ChannelBlock& block, const std::optional<Line>& carrier = {});

private:
    struct Tone {
        double freq_hz, t, least;
        cd size; // at time t
        cd at(double time) const { return size * phasor(freq_hz * (time - t)); }
    };
    void cancel_piece(const ChannelBlock& piece, const std::optional<Line>& carrier);

    double d_symbol_rate;
    std::vector<Tone> d_tones;
};

// Subtracts a tone whose complex amplitude in the middle of the samples is `size`.
void subtract_tone(cf* samples, size_t n, double sample_rate, double freq_hz, cd size);

} // namespace gr::deepspace
