#include "tracking/carrier_finder.h"

namespace gr::deepspace
{
namespace
{

// Verification takes in this much more of a carrier's energy, over the noise density.
constexpr double lookahead_energy = 100, shortest_lookahead_s = 1, longest_lookahead_s = 6;
// A suspect that has lasted this long is seldom rejected, so rivals are sought this much less
// often. Tracking back makes up for a late find.
constexpr double settled_suspect_s = 26, settled_sparsity = 8;
// How far behind the newest knot a path may still change: the paper's windows reach 7.5 s back.
constexpr double paper_unsettled_s = 8, unsettled_s = 1.5;
// A suspect that stays this far from its frequency for this many knots, and can be heard there,
// is no spur.
constexpr double moved_hz = 2, moved_cn0_hz = 2;
constexpr int moved_knots = 10;
// The short segments that suit a burst lose a line that has mains hum beside it. These average it
// out.
constexpr double hum_proof_segment_s = 0.04;
// A carrier under this C/N0 is followed anew from these times before its loss, with the prior that
// a search of this segment and span would give. It must get this far beyond, with this evidence.
constexpr double most_resumed_cn0_hz = 20, resume_before_s[] = {1.5, 3.5, 6};
constexpr double resume_segment_s = 0.5, resume_span_s = 4;
constexpr double coasting_interval_s = 1;
constexpr double least_resumed_s = 2, resumed_nats = 10;

} // namespace

CarrierFinder::CarrierFinder(const tracker_config& config, NotchedHistory& history, double lag_s,
                             Searcher::Purpose purpose)
    : d_config(config), d_history(history), d_schedule(config.schedule), d_lag_s(lag_s),
      d_lookahead_s(std::min(longest_lookahead_s, lag_s / 4)),
      d_searcher(config, d_schedule, lag_s - d_lookahead_s, purpose)
{
}

double CarrierFinder::floor_s() const
{
    const double taken = d_suspect        ? d_suspect->since_s
                         : d_path.empty() ? 0
                                          : d_path.back().motion.t;
    return std::max(taken, d_history.begin() / d_history.sample_rate);
}

double CarrierFinder::settled_s() const
{
    if (d_config.method == "paper")
        return floor_s() - paper_unsettled_s;
    const bool may_resume =
        d_follower && !d_path.empty() && d_path.back().cn0_hz < most_resumed_cn0_hz;
    return std::min(floor_s() - unsettled_s - (may_resume ? *std::rbegin(resume_before_s) : 0),
                    d_coasting.holds_from_s());
}

void CarrierFinder::advance(bool final)
{
    do {
        if (!d_follower)
            continue;
        d_follower->advance(d_history.end(), final);
        extend(d_follower->take());
        if (d_suspect && final) // a rival may still be found in what is left
            continue;
        while (d_follower->ended() && resume(final))
            extend(d_follower->take());
        if (d_follower->ended()) {
            d_follower.reset();
            clear_suspect();
            restart_search(floor_s(), d_path.back());
        }
    } while ((!d_follower || d_suspect) && search(final));
    if (d_config.method != "paper")
        coast(final);
}

// It goes by the track as it now seems, so that a fade is not held for the follower's lag as well.
void CarrierFinder::coast(bool final)
{
    const double now_s = d_history.end() / d_history.sample_rate;
    if (!final && now_s < d_coasted_s + coasting_interval_s)
        return;
    d_coasted_s = now_s;
    const View view{&d_history, false, d_interferers};
    for (Knots across;
         !(across = d_coasting.advance(view, preview(d_coasting.needs_from_s()), now_s, final))
              .empty();) {
        const double from_s = across.front().motion.t, to_s = across.back().motion.t;
        const Knots later = d_path.between(to_s + 1e-6, INFINITY);
        const Knots earlier =
            preview(d_path.empty() ? 0 : d_path.back().motion.t).between(0, from_s);
        d_run_is_new &= !later.empty(); // otherwise these knots begin the newest run
        d_path.append(earlier);
        d_path.forget_after(from_s - 1e-6);
        d_path.append(across), d_path.append(later);
    }
}

BeamLimits CarrierFinder::beam_limits() const
{
    const auto [low, high] =
        frequency_window(d_history.sample_rate, d_config.min_freq_hz, d_config.max_freq_hz);
    const double decision_lag_s =
        std::min(longest_decision_lag_s, std::max(0.6 * d_lag_s, d_lag_s - 4));
    return {low, high, d_config.max_rate_hz_s.value_or(1e6), decision_lag_s, d_config.tones};
}

// A beam may drop the true path of a weak carrier, which no search could find again. A fresh one,
// from a little before the loss, takes over if it gets well past that place.
bool CarrierFinder::resume(bool final)
{
    const double rate = d_history.sample_rate, lost_s = floor_s();
    if (d_suspect || d_config.method == "paper" || d_path.empty() ||
        lost_s + least_resumed_s > d_history.end() / rate)
        return false;
    for (double back_s : resume_before_s) {
        const auto knot = d_path.at(lost_s - back_s);
        if (!knot || knot->cn0_hz > most_resumed_cn0_hz ||
            knot->motion.t < d_history.begin() / rate)
            break;
        Detection start{knot->motion,     knot->cn0_hz,  d_noise_density,
                        resume_segment_s, resume_span_s, nullptr};
        if (const auto earlier = d_path.at(knot->motion.t - 1))
            start.jerk = knot->motion.accel - earlier->motion.accel;
        auto follower = std::make_unique<BeamFollower>(
            View{&d_history, false, d_history.notches().size()}, start, beam_limits());
        follower->trust();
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

void CarrierFinder::search_again()
{
    if (d_follower) {
        d_follower->advance(d_history.end(), true);
        extend(d_follower->take());
    }
    d_follower.reset(), d_deferred.reset();
    d_interferers = 0;
    clear_suspect();
    restart_search(d_history.end() / d_history.sample_rate, std::nullopt);
}

void CarrierFinder::window_changed()
{
    d_searcher.plan();
    const auto [low, high] =
        frequency_window(d_history.sample_rate, d_config.min_freq_hz, d_config.max_freq_hz);
    const Path now = preview(INFINITY);
    if (!d_follower || now.empty() || now.back().motion.freq < low || now.back().motion.freq > high)
        return search_again();
    d_follower->set_window(low, high);
    restart_search(d_history.end() / d_history.sample_rate, std::nullopt);
}

Path CarrierFinder::preview(double t) const
{
    Path path = d_path.since(t);
    Knots open = d_follower ? Path(d_follower->preview()).between(d_run_from_s, INFINITY) : Knots();
    if (!open.empty())
        open[0].starts_run = d_run_is_new;
    path.append(open);
    return path;
}

void CarrierFinder::restart_search(double from_s, const std::optional<Knot>& last)
{
    d_waiting.clear(), d_searched_s = from_s;
    d_searcher.restart(std::llround(from_s * d_history.sample_rate), last);
}

// A detection waits for as many later samples as its verification needs: the stronger, the fewer.
std::optional<Detection> CarrierFinder::next_detection(bool final)
{
    const double rate = d_history.sample_rate, now = d_history.end() / rate;
    const double sparsity =
        d_suspect && now > d_suspect->since_s + settled_suspect_s ? settled_sparsity : 1;
    // Rivals change the notches, so with a suspect it is the search that waits.
    const int64_t until = d_history.end() - int64_t(d_suspect && !final ? d_lookahead_s * rate : 0);
    for (;;) {
        if (!d_waiting.empty() && d_waiting.begin()->first <= std::min(now, d_searched_s))
            break;
        const auto found = d_searcher.next({&d_history, false, d_history.notches().size()}, until,
                                           final, sparsity);
        if (!found) {
            if (d_waiting.empty() || (!final && d_waiting.begin()->first > now))
                return std::nullopt;
            break;
        }
        for (const Detection& d : *found) {
            const double wait_s =
                d_suspect ? 0 : std::max(shortest_lookahead_s, lookahead_energy / d.cn0_hz);
            d_searched_s = d.motion.t + d.span_s / 2;
            d_waiting.emplace(d_searched_s + std::min(wait_s, d_lookahead_s), d);
        }
    }
    return d_waiting.extract(d_waiting.begin()).mapped();
}

bool CarrierFinder::search(bool final)
{
    while (const auto detection = next_detection(final)) {
        if (detection->motion.t < floor_s() || is_residue(detection->motion, detection->cn0_hz) ||
            (d_deferred && may_wait(*detection)))
            continue;
        auto verification = verify(*detection, final);
        if (!verification)
            continue;
        if (may_wait(*detection) && !verification->modulated() && !verification->steady_freq()) {
            d_deferred = detection;
            continue;
        }
        if (d_suspect && adopt_drifter(*verification, final))
            return true;
        if (!d_suspect || outranks_suspect(*verification)) {
            adopt(*verification, true);
            return true;
        }
        if (!d_suspect)
            return false;
    }
    if (!d_deferred || (!final && d_history.end() / d_history.sample_rate <
                                      floor_s() + waiting_s() + d_lookahead_s))
        return false;
    auto verification = verify(*std::exchange(d_deferred, std::nullopt), final);
    if (verification)
        adopt(*verification, true);
    return verification.has_value();
}

std::optional<Verification> CarrierFinder::verify(Detection detection, bool final) const
{
    const double rate = d_history.sample_rate;
    const BeamLimits limits = beam_limits();
    const double low = limits.min_freq_hz, high = limits.max_freq_hz;
    const VerificationLimits setting{{&d_history, false, d_history.notches().size()},
                                     d_schedule,
                                     limits,
                                     int64_t(std::ceil(floor_s() * rate)),
                                     d_history.end(),
                                     final};
    Verification verification(detection, setting);
    if (!verification.verified())
        return std::nullopt;

    if (verification.duration_s() < 0.5 && detection.segment_s < hum_proof_segment_s) {
        Detection calmer = detection;
        calmer.segment_s = hum_proof_segment_s;
        if (auto again = verify(calmer, final); again && again->duration_s() > 1)
            return again;
    }

    const double freq = verification.motion().freq;
    const double offset =
        verification.comb().carrier(low - freq, high - freq, !d_suspect && !d_deferred).offset_hz;
    if (offset == 0)
        return verification;
    detection.motion = verification.motion(); // it was a sideband
    detection.motion.freq += offset;
    Verification centre(detection, setting, true);
    return centre.verified() ? std::optional(std::move(centre)) : std::nullopt;
}

void CarrierFinder::adopt(Verification& verification, bool may_suspect)
{
    const double since_s = floor_s();
    const auto steady_hz = verification.steady_freq();
    d_suspect.reset(), d_deferred.reset();
    d_waiting.clear();
    if (may_suspect && steady_hz && !verification.modulated() && d_config.predict_times_s.empty())
        suspect(*steady_hz, verification.detection().cn0_hz, since_s);
    auto [knots, follower] = verification.adopt();
    d_follower = std::move(follower);
    d_noise_density = verification.detection().noise_density;
    Path run(knots);
    run.append(d_follower->preview());
    d_run_from_s = d_config.method == "paper" ? -INFINITY : d_path.cut_at_jolt(run);
    d_run_is_new = true;
    extend(std::move(knots));
    extend(d_follower->take());
}

void CarrierFinder::extend(Knots knots)
{
    for (Knot& knot : knots) {
        if (knot.motion.t < d_run_from_s ||
            (!d_path.empty() && knot.motion.t <= d_path.back().motion.t + 1e-6))
            continue;
        knot.starts_run = std::exchange(d_run_is_new, false);
        const bool moved = d_suspect &&
                           std::abs(knot.motion.freq - d_suspect->freq_hz) > moved_hz &&
                           knot.cn0_hz > moved_cn0_hz && knot.locked && !d_follower->ended();
        if (d_suspect &&
            (d_suspect->knots_away = moved ? d_suspect->knots_away + 1 : 0) > moved_knots)
            clear_suspect();
        if (d_suspect && d_suspect->at_dc && !d_config.tones)
            knot.locked = false;
        d_path.append({knot});
    }
}

} // namespace gr::deepspace
