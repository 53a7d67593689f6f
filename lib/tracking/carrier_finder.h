// Finds and follows the carrier in a NotchedHistory: searches, verifies the detections, follows the
// winner both ways in time, and starts again when it is lost.
#pragma once

#include "tracking/coasting.h"
#include "tracking/searcher.h"
#include "tracking/verification.h"

#include <map>

namespace gr::deepspace
{

class CarrierFinder
{
public:
    CarrierFinder(const tracker_config& config, NotchedHistory& history, double lag_s,
                  Searcher::Purpose purpose = Searcher::Purpose::tracking);

    // Does all that the samples now in the history allow.
    void advance(bool final);

    // Lets go of the carrier, forgets the spurs, and searches from the newest sample on.
    void search_again();
    // Follows a change in the configured frequency window. A carrier inside it is kept.
    void window_changed();

    Path& path() { return d_path; }
    // The path from time t on as it now seems, and whether a carrier is being followed.
    Path preview(double t) const;
    bool is_following() const { return d_follower != nullptr; }
    // The same, but not if it is a DC offset.
    bool holds_carrier() const { return is_following() && !(d_suspect && d_suspect->at_dc); }
    // Whether what is being followed may be a spur.
    bool has_doubts() const { return d_suspect.has_value(); }
    double revisit_s() const { return d_searcher.revisit_s(); }
    // The path before this time will not change.
    double settled_s() const;
    // How many of the history's notches are known not to be the carrier.
    size_t interferers() const { return d_interferers; }
    // The same, with a DC offset that is being followed for want of anything better.
    size_t unwanted() const { return d_interferers + (d_suspect && d_suspect->at_dc); }

private:
    // A line of fixed frequency with no sidebands may be a spur. It is tracked, but the search goes
    // on behind a notch, and a line that moves or carries tones takes its place.
    struct SuspectedSpur {
        double freq_hz, cn0_hz, since_s;
        bool at_dc;         // then it is likely a receiver's own offset, and any rival wins
        int knots_away = 0; // in a row, from that frequency
    };

    BeamLimits beam_limits() const;
    bool resume(bool final);
    void coast(bool final);
    bool search(bool final);
    std::optional<Detection> next_detection(bool final);
    std::optional<Verification> verify(Detection detection, bool final) const;
    std::optional<Knot> suspect_at(double t) const;
    bool is_residue(const Motion& rival, double cn0_hz) const;
    bool is_transient(const Verification& rival) const;
    void suspect(double freq_hz, double cn0_hz, double since_s);
    bool outranks_suspect(const Verification& verification);
    bool may_wait(const Detection& detection) const;
    double waiting_s() const { return std::min(8.0, d_lag_s / 3); }
    void notch(double freq_hz);
    void reject_suspect();
    bool adopt_drifter(const Verification& verification, bool final);
    void adopt(Verification& verification, bool may_suspect);
    void extend(Knots knots);
    void clear_suspect();
    void restart_search(double from_s, const std::optional<Knot>& last);
    double floor_s() const;

    const tracker_config& d_config;
    NotchedHistory& d_history;
    Schedule d_schedule;
    double d_lag_s, d_lookahead_s, d_searched_s = 0;
    double d_noise_density = 1; // where the carrier was found
    Searcher d_searcher;
    Path d_path;
    Coasting d_coasting;
    double d_coasted_s = 0;
    std::unique_ptr<Follower> d_follower;
    std::optional<SuspectedSpur> d_suspect;
    std::multimap<double, Detection> d_waiting; // by the time at which each is verified
    std::optional<Detection> d_deferred;
    size_t d_interferers = 0;
    double d_run_from_s = -INFINITY; // what the newest run has before this is dropped
    bool d_run_is_new = false;
};

} // namespace gr::deepspace
