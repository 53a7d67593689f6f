// The head of every receiver: takes non-finite values, pulses, a radio's gain steps and the IQ
// image out of a stream.
//
// DC and steady tones are left for a LineList, since only the acquirer can tell them from a
// steady carrier.
#pragma once

#include "dsp/history.h"

namespace gr::deepspace
{

// It works in place, in the history that the next stage reads. Its latency is ten segments: 20 ms,
// or 640 samples if that is longer.
class Conditioner
{
public:
    explicit Conditioner(double sample_rate);

    void push(const cf* samples, size_t n);
    void finish();
    History<cf>& output() { return d_history; }
    const History<cf>& output() const { return d_history; }

private:
    struct Segment {
        float limit, peak; // powers: the most that its noise would reach, and the most seen
        cd improper;       // the sum of the squared differences between neighbouring samples
        double power;      // and of their powers
        bool is_complex;
    };
    void measure(size_t n);
    void level_gain_step();
    void release();
    float limit_beside(size_t first, size_t end) const;

    History<cf> d_history;
    size_t d_length;
    std::deque<Segment> d_segments;
    size_t d_next = 0; // the segment to release
    int64_t d_measured = 0, d_blank_until = 0;
    cd d_improper;
    double d_power = 0, d_count = 0;
    float d_gain = 1; // that undoes the steps so far
};

} // namespace gr::deepspace
