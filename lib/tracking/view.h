// The recent past of a stream, readable in either direction of time.
#pragma once

#include "dsp/history.h"
#include "dsp/oscillator.h"

namespace gr::deepspace
{

// A history taken in chunks of equal size; only the last may be shorter.
class NotchedHistory
{
public:
    NotchedHistory(History<cf>& samples, double sample_rate, size_t chunk)
        : sample_rate(sample_rate), chunk(chunk), d_samples(samples)
    {
    }

    int64_t begin() const { return d_samples.begin(); }
    int64_t end() const { return d_end; }
    void take(size_t n) { d_end += n, d_amplitudes.emplace_back(); }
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
    void cancel(size_t index, size_t from, size_t n, size_t notches, cf* out) const;

    History<cf>& d_samples;
    // Of each notch in each chunk, measured when first needed.
    mutable std::deque<std::vector<cd>> d_amplitudes;
    std::vector<double> d_notches;
    int64_t d_end = 0;
};

// The history as a tracker sees it. Backwards, index and time are negated and the samples
// conjugated, which leaves every frequency as it was, so one tracker serves both directions.
struct View {
    const NotchedHistory* history;
    bool backwards = false;
    size_t notches = 0;

    double sample_rate() const { return history->sample_rate; }
    std::vector<cf> read(int64_t first, size_t n) const;
};

} // namespace gr::deepspace
