// The log-likelihood ratio of every tone over any recent run of frames.
#pragma once

#include "tones/tone_filters.h"

#include <deque>

namespace gr::deepspace
{

// What the tracker knows of the carrier. The defaults serve a stream that has no tracker.
struct CarrierState {
    bool locked = true;
    double freq_hz = 0, cn0_hz = 10, tone_resolution_hz = 10;
};

// Two models are scored. The folded one is the paper's (Eq. 11): the powers of both sidebands,
// summed over short FFTs. The coherent one adds the sidebands in phase over the whole tone, on a
// fine grid of frequency errors; it needs the carrier's phase, and is left out for the paper's
// method.
class ToneScores
{
public:
    // Runs of up to `longest` frames can be asked about.
    ToneScores(const tone_plan& plan, double sample_rate, double frame_s, size_t longest,
               bool coherent);

    // Frames each side of the current one that the folded model may need.
    size_t reach() const { return size_t(0.5 / d_frame_s); }
    // Adds frames[reach()]; `frames` holds 2 * reach() + 1 of them.
    void add(const std::deque<ToneFrame>& frames, const CarrierState& carrier);

    // The best tone's score over the last `run` frames.
    double best(size_t run) const;
    // Every tone's score over them.
    std::vector<double> all(size_t run) const;
    // The Es/N0 that a tone would have had over them, with strong frames capped.
    double expected(size_t run) const { return now().expected - ago(run).expected; }

private:
    // Running sums since the start, so that any run is a difference.
    struct Sums {
        Aligned<float> re, im; // by frequency error, then tone
        std::vector<double> folded;
        double expected = 0;
    };
    const Sums& ago(size_t run) const { return d_ring[(d_count - run) % d_ring.size()]; }
    const Sums& now() const { return ago(0); }
    bool in_band(double freq_hz) const { return std::abs(freq_hz) < d_sample_rate / 2; }
    void add_folded(const std::deque<ToneFrame>& frames, const CarrierState& carrier, double snr,
                    Sums& sums) const;
    void add_coherent(const ToneFrame& frame, const CarrierState& carrier, double snr,
                      Sums& sums) const;
    double error_cost(size_t error) const;

    tone_plan d_plan;
    double d_sample_rate, d_frame_s;
    size_t d_errors, d_count = 0;
    std::vector<Sums> d_ring;
};

} // namespace gr::deepspace
