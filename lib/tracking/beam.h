// Track before detect: a beam search over the carrier's phase history.
//
// Each hypothesis is a Kalman filter on one way of unwrapping the phase. A segment splits it into
// the ways it could go on; those that agree are merged and the least likely dropped. The summed
// weight is the likelihood ratio of a carrier against noise alone.
#pragma once

#include "tracking/dynamics.h"
#include "tracking/segment.h"

namespace gr::deepspace
{

// What a hypothesis leaves behind at each segment, for tracing back.
struct Trace {
    int parent;
    Mode mode;
    State x;
};

struct Survivor {
    State x;
    Covariance p;
    Mode mode;
    double log_weight, amplitude;
    int parent;
};

class Beam
{
public:
    // The phase is unknown; the rest of the state has the given mean and covariance at time t.
    Beam(double t, const State& x, const Covariance& p, double amplitude, int most_agility,
         double max_rate_hz_s);

    // Takes in a segment, keeps at most `width` hypotheses, and returns the log-likelihood ratio
    // that it adds.
    double update(const Segment& segment, size_t width);

    bool empty() const { return d_hypotheses.empty(); }
    const Survivor& best() const { return d_hypotheses.front(); }
    Motion best_motion() const { return motion_of(best().x, d_t); }
    std::vector<Trace> traces() const; // best first

private:
    void offer_other_modes();
    void branch(const Survivor& parent, const Segment& segment, std::vector<Survivor>& out) const;
    void merge_and_prune(const std::vector<Survivor>& children, size_t width);

    std::vector<Survivor> d_hypotheses;
    double d_t, d_modes_offered_t, d_max_rate;
};

// The variance, in cycles^2, of a phase measured with concentration kappa = 2 A |z| / variance.
double phase_variance(double kappa);

} // namespace gr::deepspace
