// The part of CarrierChannel that follows the line which it holds.
#include "tracking/carrier_channel.h"

namespace gr::deepspace
{
namespace
{

constexpr double longest_lookahead_s = 6;  // of samples after a detection, for its verification
constexpr double default_rate_hz_s = 1300; // the peak of a Mars entry at X band
// A bare line that drifts is under review for this long. One that stays put always is.
constexpr double review_s = 14;
// The line that is held is appraised again each time that its age has doubled, within these limits.
constexpr double least_review_interval_s = 2, most_review_interval_s = 30;
constexpr double appraised_history_s = 120; // of its track, which shows a drift of a few mHz/s
// A line that is lost sooner than this may have been a burst of interference, and the lines that it
// outranked get another chance.
constexpr double lasting_s = 8;
constexpr double longest_tone = 1.5; // in the plan's lengths; a line that lasts longer is no tone
constexpr double same_carrier_hz = 100; // that a carrier may move while its data come on
// A carrier under this C/N0 is followed anew from these times before its loss, with the prior that
// a search of this segment and span would give. It must get this far beyond, with this evidence.
constexpr double most_resumed_cn0_hz = 20, resume_before_s[] = {1.5, 3.5, 6};
constexpr double resume_segment_s = 0.5, resume_span_s = 4;
constexpr double least_resumed_s = 2, resumed_nats = 10;
constexpr double coasting_interval_s = 1;

} // namespace

CarrierChannel::CarrierChannel(const tracker_config& config, Method method, CleanedHistory& history,
                               double lag_s)
    : d_config(config), d_method(std::move(method)), d_history(history),
      d_schedule(config.schedule), d_lag_s(lag_s),
      d_lookahead_s(std::min(longest_lookahead_s, lag_s / 4)), d_acquirer(acquirer_settings())
{
    require(d_acquirer.is_usable(), "no search fits a sample rate of ", config.sample_rate,
            " Hz and a lag of ", config.lag_s, " s");
}

FollowerLimits CarrierChannel::limits() const
{
    const auto [low, high] =
        frequency_window(d_history.sample_rate, d_config.min_freq_hz, d_config.max_freq_hz);
    const double decision_lag_s =
        std::min(longest_decision_lag_s, std::max(0.6 * d_lag_s, d_lag_s - 4));
    return {low, high, d_config.max_rate_hz_s.value_or(1e6), decision_lag_s, d_config.tones};
}

Acquirer::Settings CarrierChannel::acquirer_settings() const
{
    Acquirer::Settings settings{
        d_method.table,          d_history.sample_rate,  limits().min_freq_hz, limits().max_freq_hz,
        d_lag_s - d_lookahead_s, d_config.search_budget, d_config.threads};
    settings.max_rate_hz_s = [this](double t) {
        const Stage* stage = d_schedule.at(t);
        return d_config.max_rate_hz_s.value_or(stage ? stage->physical_rate_hz_s
                                                     : default_rate_hz_s);
    };
    settings.narrow = d_method.narrow;
    return settings;
}

double CarrierChannel::settled_s() const
{
    const bool may_resume = d_method.tracks_phase && is_following() && !d_path.empty() &&
                            d_path.back().cn0_hz < most_resumed_cn0_hz;
    const double open_s = d_state == State::reviewing ? d_held_from_s : path_end_s();
    return std::min(std::max(open_s, oldest_s()) - d_method.unsettled_s -
                        (may_resume ? *std::rbegin(resume_before_s) : 0),
                    d_coasting.holds_from_s());
}

Path CarrierChannel::preview(double t) const
{
    Path path = d_path.since(t);
    Knots open = d_follower ? Path(d_follower->preview()).between(d_run_from_s, INFINITY) : Knots();
    for (Knot& knot : open)
        knot.locked &= may_report_lock();
    if (!open.empty())
        open[0].starts_run = d_run_is_new;
    path.append(open);
    return path;
}

View CarrierChannel::without_dc() const
{
    const View view{&d_history};
    return holds_dc() ? view.without(Path({{{oldest_s() - 1}}, {{now_s() + 1}}})) : view;
}

void CarrierChannel::advance(size_t n, bool final)
{
    const bool knows_carrier = holds_carrier() && !d_follower->ended();
    if (n > 0)
        d_history.take(n, knows_carrier ? std::optional(d_follower->newest()) : std::nullopt);
    for (;;) {
        if (d_state == State::searching && !acquire(final))
            break;
        follow(final);
        if (challenge(final || d_follower->ended()))
            continue;
        if (!d_follower->ended())
            break;
        lose();
    }
    if (d_method.tracks_phase)
        coast(final);
}

void CarrierChannel::follow(bool final)
{
    d_follower->advance(d_history.end(), final);
    extend(d_follower->take());
    while (d_follower->ended() && resume(final))
        extend(d_follower->take());
    if (now_s() > d_next_review_s)
        review(now_s());
    if (d_held->explanation < Explanation::drifting)
        recall_drifters();
    set_state();
}

void CarrierChannel::extend(Knots knots)
{
    for (Knot& knot : knots) {
        if (knot.motion.t < d_run_from_s ||
            (!d_path.empty() && knot.motion.t <= path_end_s() + 1e-6))
            continue;
        knot.starts_run = std::exchange(d_run_is_new, false);
        knot.locked &= may_report_lock();
        d_path.append({knot});
    }
}

// A beam may drop the true path of a weak carrier, which no search could find again. A fresh one,
// from a little before the loss, takes over if it gets well past that place.
bool CarrierChannel::resume(bool final)
{
    const double lost_s = path_end_s();
    if (!d_method.tracks_phase || lost_s + least_resumed_s > now_s())
        return false;
    for (double back_s : resume_before_s) {
        const auto knot = d_path.at(lost_s - back_s);
        if (!knot || knot->cn0_hz > most_resumed_cn0_hz || knot->motion.t < oldest_s())
            break;
        Detection start{knot->motion, knot->cn0_hz, d_noise_density, resume_segment_s,
                        resume_span_s};
        if (const auto earlier = d_path.at(knot->motion.t - 1))
            start.jerk = knot->motion.accel - earlier->motion.accel;
        auto follower = d_method.follower({&d_history}, start, limits());
        follower->set_verified();
        if (d_config.tones && back_s > resume_before_s[0])
            follower->retry(d_path.between(knot->motion.t - resume_span_s / 2, lost_s),
                            lost_s + resume_span_s);
        follower->advance(d_history.end(), final);
        const Knots knots = follower->preview();
        // What it gains before the loss, about half its energy, does not show that it goes on.
        if (knots.empty() || knots.back().motion.t < lost_s + least_resumed_s ||
            follower->evidence() < 0.5 * knot->cn0_hz * back_s + resumed_nats)
            continue;
        d_path.forget_after(lost_s - back_s / 2);
        d_follower = std::move(follower);
        return true;
    }
    return false;
}

// It goes by the track as it now seems, so that a fade is not held for the follower's lag as well.
void CarrierChannel::coast(bool final)
{
    if (!final && now_s() < d_coasted_s + coasting_interval_s)
        return;
    d_coasted_s = now_s();
    const View view{&d_history};
    for (Knots across;
         !(across = d_coasting.advance(view, preview(d_coasting.needs_from_s()), now_s(), final))
              .empty();) {
        const double from_s = across.front().motion.t, to_s = across.back().motion.t;
        const Knots later = d_path.between(to_s + 1e-6, INFINITY);
        const Knots earlier = preview(path_end_s()).between(0, from_s);
        d_run_is_new &= !later.empty(); // otherwise these knots begin the newest run
        d_path.append(earlier);
        d_path.forget_after(from_s - 1e-6);
        d_path.append(across);
        d_path.append(later);
    }
}

void CarrierChannel::adopt(Candidate& candidate)
{
    const Detection& detection = candidate.verification.detection();
    auto [knots, follower] = candidate.verification.adopt();
    Path run(knots);
    run.append(follower->preview());
    // A line that only ever comes and goes in its place, as a keyed spur does, stays open to
    // rivals.
    const bool continues =
        d_held && d_held->explanation < Explanation::drifting &&
        std::abs(d_held->motion.freq - detection.motion.freq) * detection.segment_s < 1;
    const bool was_passing_spur =
        d_held && d_held->explanation < Explanation::drifting &&
        path_end_s() < d_held_from_s + lasting_s &&
        candidate.appraisal.explanation == Explanation::modulated &&
        std::abs(d_held->motion.freq - detection.motion.freq) > same_carrier_hz;
    if (was_passing_spur)
        d_path.forget_after(std::max(d_held_from_s, oldest_s()) - 1e-3);
    if (!continues)
        d_held_from_s = std::max(path_end_s(), run.empty() ? 0 : run.front().motion.t);
    d_follower = std::move(follower);
    d_held = candidate.appraisal;
    d_held_segment_s = detection.segment_s;
    d_noise_density = detection.noise_density;
    d_next_review_s = now_s() + least_review_interval_s;
    d_run_from_s = d_method.tracks_phase ? d_path.cut_at_jolt(run) : -INFINITY;
    d_run_is_new = true;
    d_state = State::reviewing;
    d_waiting.clear();
    d_acquirer.stop(Scope::lost);
    for (Scope scope : {Scope::band, Scope::beside})
        d_acquirer.start(scope, sample_at(std::max(path_end_s(), oldest_s())));
    extend(std::move(knots));
}

// A longer look may show a drift or data that the first did not. A line never falls in rank.
void CarrierChannel::review(double t)
{
    d_next_review_s = now_s() + std::clamp(now_s() - d_held_from_s, least_review_interval_s,
                                           most_review_interval_s);
    if (d_held->explanation == Explanation::modulated && !d_held->is_ambiguous)
        return;
    const Path path = preview(std::max(d_held_from_s, now_s() - appraised_history_s) + 1e-3);
    if (path.empty())
        return;
    t = std::min(t, path.back().motion.t - d_lookahead_s / 2);
    const bool could_report = may_report_lock();
    if (auto again = appraise_at(path, t, d_held_segment_s, d_held->power, false)) {
        again->is_ambiguous = d_held->is_ambiguous && path.back().motion.t - d_held_from_s <
                                                          longest_tone * d_config.tones->duration_s;
        again->explanation = std::max(again->explanation, d_held->explanation);
        d_held = again;
    }
    if (!could_report && may_report_lock())
        d_path.set_locked_from(d_held_from_s);
}

void CarrierChannel::set_state()
{
    const Explanation rank = d_held->explanation;
    const bool is_young = now_s() < d_held_from_s + review_s;
    const bool is_open = rank < Explanation::drifting || d_held->is_ambiguous ||
                         (rank == Explanation::drifting && is_young);
    d_state = is_open ? State::reviewing : State::tracking;
    if (rank == Explanation::modulated && !d_held->is_ambiguous)
        d_acquirer.stop(Scope::band);
}

void CarrierChannel::lose()
{
    if (d_held->explanation >= Explanation::drifting) {
        d_followed_s += path_end_s() - d_held_from_s;
        for (const ListedLine& line : d_history.lines())
            if (d_followed_s < lasting_s && d_held->explanation < Explanation::modulated)
                d_history.unlist(line.listed_hz);
    }
    retract(path_end_s());
    if (d_path.empty())
        return;
    d_acquirer.aim(d_path.back().motion);
    d_acquirer.start(Scope::lost, sample_at(d_searched_s));
}

// Lets go of the line and of its track after this time, and searches from there.
void CarrierChannel::retract(double from_s)
{
    d_searched_s = std::max(from_s, oldest_s());
    d_path.forget_after(d_searched_s);
    if (!d_path.empty() && d_path.back().starts_run) // a run's first knot goes with the rest of it
        d_path.forget_after(path_end_s() - 1e-6);
    d_follower.reset();
    d_state = State::searching;
    d_waiting.clear();
    d_acquirer.stop(Scope::beside);
    d_acquirer.stop(Scope::lost);
    d_acquirer.start(Scope::band, sample_at(d_searched_s));
}

void CarrierChannel::search_again()
{
    if (d_follower) {
        d_follower->advance(d_history.end(), true);
        extend(d_follower->take());
    }
    for (const ListedLine& line : d_history.lines())
        d_history.unlist(line.listed_hz);
    retract(now_s());
    d_held.reset();
    d_followed_s = 0;
}

void CarrierChannel::window_changed()
{
    d_acquirer = Acquirer(acquirer_settings());
    const FollowerLimits window = limits();
    const Path now = preview(INFINITY);
    if (!d_follower || now.empty() || now.back().motion.freq < window.min_freq_hz ||
        now.back().motion.freq > window.max_freq_hz)
        return search_again();
    d_follower->set_window(window.min_freq_hz, window.max_freq_hz);
    for (Scope scope : {Scope::band, Scope::beside})
        d_acquirer.start(scope, d_history.end());
}

} // namespace gr::deepspace
