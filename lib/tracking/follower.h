// Follows one carrier from a first guess until it is lost. Time always runs forwards here; the
// View may be a reversed one.
#pragma once

#include "tracking/path.h"
#include "tracking/stages.h"
#include "tracking/view.h"

namespace gr::deepspace
{

// Evidence, as a log-likelihood ratio against noise, at which a carrier is believed. The widest
// search has e^19 cells, so noise passes less than once in 10^6 searches.
constexpr double verification_nats = 34, widest_search_nats = 19;

// A first guess, with the search that made it.
struct Detection {
    Motion motion;
    double cn0_hz, noise_density;
    double segment_s, span_s;               // the search's coherent and total times
    const Stage* stage;                     // for the paper's method
    double needed_nats = verification_nats; // less after a search with fewer cells
    double jerk = 0;                        // in Hz/s^3, where a track has shown it
};

class Follower
{
public:
    virtual ~Follower() = default;

    // Uses samples before index `end`. With `final`, no more will come and the run is closed.
    virtual void advance(int64_t end, bool final) = 0;
    virtual bool ended() const = 0;
    // The most evidence that the run has had.
    virtual double evidence() const = 0;
    // Tells it that other evidence has proved the carrier, so that it gives up less readily.
    virtual void trust() {}
    // A run that leaves this window ends.
    virtual void set_window(double /*min_hz*/, double /*max_hz*/) {}
    // The knots that will not change any more, each given once.
    virtual Knots take() = 0;
    // All knots not yet taken, as they now seem.
    virtual Knots preview() const = 0;
};

} // namespace gr::deepspace
