// Finds and follows the carrier in a History: searches, tries the seeds, grows the winner both ways
// in time, and starts again when it is lost.
#pragma once

#include "edl/searcher.h"
#include "edl/trial.h"

namespace gr::deepspace
{

class CarrierFinder
{
public:
    CarrierFinder(const tracker_config& config, History& history, double lag_s);

    // Does all that the samples now in the history allow.
    void advance(bool final);

    Path& path() { return d_path; }
    // The path before this time will not change.
    double settled_s() const;
    // How many of the history's notches are known not to be the carrier.
    size_t interferers() const { return d_interferers; }

private:
    // A line of fixed frequency with no sidebands may be a spur. It is tracked, but the search goes
    // on behind a notch, and a line that moves or carries tones takes its place.
    struct Doubt {
        double freq_hz, since_s;
        bool at_dc;         // then it is likely a receiver's own offset, and any rival wins
        int knots_away = 0; // in a row, from that frequency
    };

    bool search(bool final);
    std::optional<Trial> try_seed(Seed seed, bool final) const;
    std::optional<Knot> doubted_at(double t) const;
    bool is_residue(const Motion& rival, double cn0_hz) const;
    bool outranks_doubt(const Trial& trial);
    bool may_wait(const Seed& seed) const;
    double waiting_s() const { return std::min(8.0, d_lag_s / 3); }
    void notch(double freq_hz);
    void overturn_doubt();
    bool adopt_creeper(const Trial& trial, bool final);
    void adopt(Trial& trial, bool may_doubt);
    void extend(Knots knots);
    void end_doubt();
    double floor_s() const;

    const tracker_config& d_config;
    History& d_history;
    Schedule d_schedule;
    double d_lag_s, d_lookahead_s;
    Searcher d_searcher;
    Path d_path;
    std::unique_ptr<Follower> d_follower;
    std::optional<Doubt> d_doubt;
    std::optional<Seed> d_deferred;
    size_t d_interferers = 0;
    bool d_run_is_new = false;
};

} // namespace gr::deepspace
