// Follows one carrier from a first guess until it is lost. Time always runs forwards here; the
// View may be a reversed one.
#pragma once

#include "acquisition/acquirer.h"
#include "tracking/cleaned_history.h"

namespace gr::deepspace
{

// Evidence, as a log-likelihood ratio against noise, at which a carrier is verified. The widest
// search has e^19 cells, so noise passes less than once in 10^6 searches.
constexpr double verification_nats = 34, widest_search_nats = 19;
// Longer than this, the best path no longer changes.
constexpr double longest_decision_lag_s = 12;

struct FollowerLimits {
    double min_freq_hz, max_freq_hz, max_rate_hz_s;
    double decision_lag_s;
    std::optional<tone_plan> tones;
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
    virtual void set_verified() {}
    // Tries harder up to this time, and begins with the tones along a track that was lost.
    virtual void retry(const Knots& /*lost*/, double /*until_s*/) {}
    // The carrier at the newest sample, while the run lasts. Its amplitude is 0 if it has no phase.
    virtual Line newest() const = 0;
    // A run that leaves this window ends.
    virtual void set_window(double /*min_hz*/, double /*max_hz*/) {}
    // The knots that will not change any more, each given once.
    virtual Knots take() = 0;
    // All knots not yet taken, as they now seem.
    virtual Knots preview() const = 0;
};

} // namespace gr::deepspace
