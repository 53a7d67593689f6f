// Smooths the beam's best path, using the segments both before and after each point.
#pragma once

#include "tracking/beam.h"
#include "tracking/path.h"

namespace gr::deepspace
{

// A Kalman filter's state at time t.
struct Belief {
    double t;
    State x;
    Covariance p;
};

// The first pass follows the beam's unwrapping; later ones correlate along the path just found.
Knots smooth(const Belief& start, const std::vector<const Segment*>& segments,
             std::vector<Trace> path);

} // namespace gr::deepspace
