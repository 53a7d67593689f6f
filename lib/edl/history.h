// The recent past of a stream, readable in either direction of time.
#pragma once

#include "dsp/oscillator.h"

#include <deque>
#include <map>

namespace gr::deepspace
{

// Samples in chunks of equal size; only the last may be shorter.
class History
{
public:
    History(double sample_rate, size_t chunk) : sample_rate(sample_rate), chunk(chunk) {}

    int64_t begin() const { return d_begin; }
    int64_t end() const { return d_end; }
    void append(std::vector<cf> samples);
    void drop_oldest();

    // Steady interferers. Each chunk's own amplitude at such a frequency is subtracted on reading.
    void add_notch(double freq_hz) { d_notches.push_back(freq_hz); }
    void remove_notch(size_t index);
    void keep_notches(size_t count);
    const std::vector<double>& notches() const { return d_notches; }

    // Reads with the first `notches` interferers removed. What is not held reads as zero.
    void read(int64_t first, size_t n, size_t notches, cf* out) const;

    const double sample_rate;
    const size_t chunk;

private:
    struct Chunk {
        std::vector<cf> samples;
        mutable std::vector<cd> amplitudes; // of each notch, measured when first needed
    };
    void cancel(const Chunk& held, size_t from, size_t n, size_t notches, cf* out) const;

    std::deque<Chunk> d_chunks;
    std::vector<double> d_notches;
    int64_t d_begin = 0, d_end = 0;
};

// History as a tracker sees it. Backwards, index and time are negated and the samples conjugated,
// which leaves every frequency as it was, so one tracker serves both directions.
struct View {
    const History* history;
    bool backwards = false;
    size_t notches = 0;

    double sample_rate() const { return history->sample_rate; }
    std::vector<cf> read(int64_t first, size_t n) const;
};

} // namespace gr::deepspace
