// The state machine that finds a carrier in a CleanedHistory and keeps a track of it.
//
// A detection is verified by following it both ways in time, and is then appraised. If it outranks
// what is held it takes its place, and the loser goes on the list of lines to be cancelled.
#pragma once

#include "tracking/appraisal.h"
#include "tracking/coasting.h"
#include "tracking/stages.h"
#include "tracking/verification.h"

namespace gr::deepspace
{

class CarrierChannel
{
public:
    enum class State {
        searching, // no line is held
        reviewing, // a line is held, but its track waits while a better one is sought
        tracking,  // its track is given out, and only a line of higher rank can take over
    };

    // It keeps a reference to the settings.
    CarrierChannel(const tracker_config& config, Method method, CleanedHistory& history,
                   double lag_s);

    // Takes the history's next n samples, and does all that they allow.
    void advance(size_t n, bool final);

    // Lets go of the carrier, forgets the listed lines, and searches from the newest sample on.
    void search_again();
    // Follows a change in the configured frequency window. A carrier inside it is kept.
    void window_changed();

    State state() const { return d_state; }
    bool is_following() const { return d_state != State::searching; }
    // The same, but not if it is a DC offset.
    bool holds_carrier() const { return is_following() && !holds_dc(); }
    // The line that is followed, or the last one.
    const std::optional<Appraisal>& held() const { return d_held; }
    double revisit_s() const { return d_acquirer.revisit_s(); }

    Path& path() { return d_path; }
    // The path from time t on, as it now seems.
    Path preview(double t) const;
    // The path before this time will not change.
    double settled_s() const;
    // The samples, less a DC offset that is being followed for want of anything better.
    View without_dc() const;

private:
    struct Candidate {
        Verification verification;
        Appraisal appraisal;
    };

    double now_s() const { return d_history.end() / d_history.sample_rate; }
    double oldest_s() const { return d_history.begin() / d_history.sample_rate; }
    double path_end_s() const { return d_path.empty() ? 0 : d_path.back().motion.t; }
    bool holds_dc() const
    {
        return is_following() && d_held->explanation == Explanation::dc_offset;
    }
    // Not while the line may be a tone in place of the carrier, nor for a line at 0 Hz. A lander's
    // carrier may well be tuned there, so with tones that line counts.
    bool may_report_lock() const
    {
        return !d_held->is_ambiguous && (!holds_dc() || d_config.tones);
    }
    int64_t sample_at(double t) const { return std::llround(t * d_history.sample_rate); }
    Acquirer::Settings acquirer_settings() const;
    FollowerLimits limits() const;

    // Following: carrier_channel.cc.
    void follow(bool final);
    void extend(Knots knots);
    bool resume(bool final);
    void coast(bool final);
    void adopt(Candidate& candidate);
    void review(double t);
    void set_state();
    void lose();
    void retract(double from_s);

    // Choosing among lines: carrier_choice.cc.
    bool acquire(bool final);
    Detection separate(const Detection& found, double floor_s);
    bool challenge(bool final);
    std::optional<Candidate> verify(Detection detection, const View& view, double floor_s,
                                    double head_s, bool final, bool is_rival);
    std::optional<Appraisal> appraise_at(const Path& path, double t, double segment_s,
                                         double cn0_hz, bool takes_stronger_line) const;
    bool is_explained(const Detection& detection, const Path& held) const;
    bool settle_rivalry(const Candidate& rival, const Path& held);
    void list(const Appraisal& loser, const Path& winner, double noise_density);
    void recall_drifters();
    void remember(const Path& examined);

    const tracker_config& d_config;
    const Method d_method;
    CleanedHistory& d_history;
    const Schedule d_schedule;
    const double d_lag_s, d_lookahead_s;
    Acquirer d_acquirer;
    Path d_path;
    Coasting d_coasting;
    double d_coasted_s = 0;

    State d_state = State::searching;
    std::unique_ptr<Follower> d_follower;
    std::optional<Appraisal> d_held;
    double d_held_from_s = 0;    // a better line may replace the track from this time on
    double d_held_segment_s = 0; // of the dwell that found it
    double d_noise_density = 1;  // where it was found
    double d_next_review_s = 0;
    double d_followed_s = 0;         // for how long lines have been followed that moved or had data
    double d_run_from_s = -INFINITY; // what the newest run has before this is dropped
    bool d_run_is_new = false;

    std::multimap<double, Detection> d_waiting; // by the time at which each is verified
    double d_searched_s = 0;
    std::optional<Detection> d_winner; // that has ousted a line, and is to be followed in its place
    Explanation d_winner_rank = Explanation::bare_line;
    std::deque<Path> d_examined; // of the latest signals that were neither held nor listed
};

} // namespace gr::deepspace
