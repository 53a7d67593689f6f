// The one list of lines that are no part of the signal: DC, spurs, hum and interferers.
//
// Each line has its own motion, which a small Kalman filter follows, so two lines that cross stay
// apart. A line that is no longer heard expires.
#pragma once

#include "dsp/oscillator.h"

#include <array>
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

// A line, with the frequency that it had when it was listed. That frequency also names it.
struct ListedLine : Line {
    double listed_hz = 0;
};

// Times and frequencies are the stream's, so the channel may be retuned from block to block.
class LineList
{
public:
    // Lines are measured in pieces of about this length.
    explicit LineList(double piece_s = 1) : d_piece_s(piece_s) {}
    // Each line's measurement takes one symbol's worth of data with it, so a piece has 512.
    static LineList for_symbol_rate(double symbol_rate) { return LineList(512 / symbol_rate); }

    // The line's phase was fitted over `span_s` about its time. One at exactly 0 Hz stays there.
    void add(const Line& line, double span_s);
    void add(const LineList& others);
    void remove(double listed_hz);
    size_t size() const { return d_entries.size(); }
    std::vector<ListedLine> lines() const { return {d_entries.begin(), d_entries.end()}; }
    // The shortest block of which the lines' measurements take under 1% of the data.
    double least_block_s() const { return size() * d_piece_s / 4; }

    // Measures and subtracts the lines, at earlier or later times than before. Where one is too
    // close to a residual `carrier` to be told from it in one piece, its prediction is subtracted.
    // It is then followed slowly, by what the carrier does not explain; or, while the carrier's
    // amplitude is 0, taken to go on as it was.
    void cancel(const ChannelBlock& block, const std::optional<Line>& carrier = {});
    // The same in one piece. Returns what was subtracted.
    std::vector<ListedLine> cancel_piece(const ChannelBlock& piece,
                                         const std::optional<Line>& carrier);

private:
    struct Entry : ListedLine {
        // Of the phase in cycles, and of its change and second change over one piece.
        std::array<double, 9> covariance;
        double loudest, unheard_pieces = 0;
        bool was_surprised = false; // by its last measurement

        cd size() const { return amplitude * phasor(motion.phase); }
    };
    void predict(Entry& entry, double t) const;
    void correct(Entry& entry, cd measured, double span_s, double leak) const;
    void make_room();

    double d_piece_s;
    std::vector<Entry> d_entries;
};

} // namespace gr::deepspace
