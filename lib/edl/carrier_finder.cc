#include "edl/carrier_finder.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_notches = 16;
// The short looks that suit a burst lose a line that has mains hum beside it. These average it out.
constexpr double hum_proof_segment_s = 0.04;

bool is_tone(const tone_plan& plan, double offset_hz)
{
    const double index = (offset_hz - plan.base_hz) / plan.spacing_hz;
    return std::abs(index - std::clamp(std::round(index), 0.0, plan.count - 1.0)) *
               plan.spacing_hz <
           2;
}

} // namespace

CarrierFinder::CarrierFinder(const tracker_config& config, History& history, double lag_s)
    : d_config(config), d_history(history), d_schedule(config.schedule), d_lag_s(lag_s),
      d_lookahead_s(std::min(6.0, lag_s / 4)), d_searcher(config, d_schedule, lag_s - d_lookahead_s)
{
}

double CarrierFinder::floor_s() const
{
    const double taken = d_doubt ? d_doubt->since_s : d_path.empty() ? 0 : d_path.back().motion.t;
    return std::max(taken, d_history.begin() / d_history.sample_rate);
}

double CarrierFinder::settled_s() const
{
    // The paper's windows reach 7.5 s back from the newest knot.
    return floor_s() - (d_config.method == "paper" ? 8 : 1.5);
}

void CarrierFinder::advance(bool final)
{
    do {
        if (!d_follower)
            continue;
        d_follower->advance(d_history.end(), final);
        extend(d_follower->take());
        if (d_doubt && final) // a rival may still be found in what is left
            continue;
        if (d_follower->ended()) {
            d_follower.reset();
            end_doubt();
            d_searcher.restart(std::llround(floor_s() * d_history.sample_rate), d_path.back());
        }
    } while ((!d_follower || d_doubt) && search(final));
}

bool CarrierFinder::search(bool final)
{
    const double rate = d_history.sample_rate;
    const int64_t until = d_history.end() - (final ? 0 : int64_t(d_lookahead_s * rate));
    // A doubt that has lasted is seldom overturned, and tracking back makes up for a late find.
    const double laziness = d_doubt && until / rate > d_doubt->since_s + 20 ? 8 : 1;
    while (const auto seeds = d_searcher.next({&d_history, false, d_history.notches().size()},
                                              until, final, laziness))
        for (const Seed& seed : *seeds) {
            if (is_residue(seed.motion, seed.cn0_hz) || (d_deferred && may_wait(seed)))
                continue;
            auto trial = try_seed(seed, final);
            if (!trial)
                continue;
            if (may_wait(seed) && !trial->modulated() && !trial->steady_freq()) {
                d_deferred = seed;
                continue;
            }
            if (d_doubt && adopt_creeper(*trial, final))
                return true;
            if (!d_doubt || outranks_doubt(*trial)) {
                adopt(*trial, true);
                return true;
            }
            if (!d_doubt)
                return false;
        }
    if (!d_deferred || (!final && until / rate < floor_s() + waiting_s()))
        return false;
    auto trial = try_seed(*std::exchange(d_deferred, std::nullopt), final);
    if (trial)
        adopt(*trial, true);
    return trial.has_value();
}

// A zero-IF radio's flicker noise looks like a restless carrier near 0 Hz. Such a line waits for
// the rest of the band to be searched, and tracking back makes up for the wait.
bool CarrierFinder::may_wait(const Seed& seed) const
{
    return !d_doubt && !seed.stage && d_path.empty() && d_config.predict_times_s.empty() &&
           std::abs(seed.motion.freq) < 15 + 0.5 / seed.segment_s &&
           seed.motion.t < floor_s() + waiting_s();
}

std::optional<Trial> CarrierFinder::try_seed(Seed seed, bool final) const
{
    const double rate = d_history.sample_rate;
    const auto [low, high] = frequency_window(rate, d_config.min_freq_hz, d_config.max_freq_hz);
    const double decision_lag_s =
        std::min(longest_decision_lag_s, std::max(0.6 * d_lag_s, d_lag_s - 4));
    const TrialSetting setting{
        {&d_history, false, d_history.notches().size()},
        d_schedule,
        {low, high, d_config.max_rate_hz_s.value_or(1e6), decision_lag_s, d_config.tones},
        int64_t(std::ceil(floor_s() * rate)),
        d_history.end(),
        final};
    Trial trial(seed, setting);
    if (!trial.convincing())
        return std::nullopt;

    if (trial.duration_s() < 0.5 && seed.segment_s < hum_proof_segment_s) {
        Seed calmer = seed;
        calmer.segment_s = hum_proof_segment_s;
        if (auto again = try_seed(calmer, final); again && again->duration_s() > 1)
            return again;
    }

    const double freq = trial.motion().freq;
    const double offset =
        trial.comb().carrier(low - freq, high - freq, !d_doubt && !d_deferred).offset_hz;
    if (offset == 0)
        return trial;
    seed.motion = trial.motion(); // it was a sideband
    seed.motion.freq += offset;
    Trial centre(seed, setting, true);
    return centre.convincing() ? std::optional(std::move(centre)) : std::nullopt;
}

std::optional<Knot> CarrierFinder::doubted_at(double t) const
{
    const auto settled = d_path.at(t);
    return settled || !d_follower ? settled : Path(d_follower->preview()).at(t);
}

// A line that has crept away from its notch leaves a comb, whose amplitude at any distance is the
// line's own times creep / distance. A track on that comb hops between its teeth.
bool CarrierFinder::is_residue(const Motion& rival, double cn0_hz) const
{
    const auto line = d_doubt ? doubted_at(rival.t) : std::nullopt;
    if (!line)
        return false;
    const double creep_hz = std::abs(line->motion.freq - d_doubt->freq_hz) + 0.02;
    const double distance_hz =
        std::abs(rival.freq - line->motion.freq) - 0.5 * std::abs(rival.rate) - 8;
    return cn0_hz * square(std::max(distance_hz, 2.0)) < 10 * line->cn0_hz * square(creep_hz);
}

bool CarrierFinder::outranks_doubt(const Trial& trial)
{
    const Motion& rival = trial.motion();
    if (is_residue(rival, trial.seed().cn0_hz))
        return false;
    const auto tracked = doubted_at(rival.t);
    const double held_hz = tracked ? tracked->motion.freq : d_doubt->freq_hz;
    const double apart_hz = std::abs(rival.freq - held_hz);
    const auto steady_hz = trial.steady_freq();
    if (apart_hz > 5 && std::abs(rival.rate) < 0.15 &&
        trial.comb().holds_line(2 * (held_hz - rival.freq))) { // one of a pair about the line
        if (d_config.tones && is_tone(*d_config.tones, apart_hz))
            end_doubt();
        else
            notch(rival.freq), notch(2 * held_hz - rival.freq);
        return false;
    }
    if (apart_hz < 5 && std::abs(rival.rate) < 1)
        return false;
    if (trial.modulated() || !steady_hz || d_doubt->at_dc) {
        overturn_doubt();
        return true;
    }
    notch(*steady_hz);
    return false;
}

void CarrierFinder::notch(double freq_hz)
{
    if (d_history.notches().size() < most_notches)
        d_history.add_notch(freq_hz);
}

void CarrierFinder::overturn_doubt()
{
    d_path.forget_after(floor_s());
    d_interferers = d_history.notches().size();
}

// A line beside a notch that was put on a rival shows that the rival was not steady after all.
bool CarrierFinder::adopt_creeper(const Trial& trial, bool final)
{
    const auto notches = d_history.notches();
    const Motion& found = trial.motion();
    for (size_t k = d_interferers + 1; k < notches.size(); ++k) {
        if (std::abs(found.freq - notches[k]) > 14 + 0.5 * std::abs(found.rate))
            continue;
        d_history.remove_notch(k);
        Seed seed = trial.seed();
        seed.motion = {seed.motion.t, 0, notches[k]};
        seed.segment_s = 0.25, seed.span_s = 2;
        if (auto creeper = try_seed(seed, final)) {
            overturn_doubt();
            adopt(*creeper, false);
            return true;
        }
        notch(notches[k]);
        break;
    }
    return false;
}

void CarrierFinder::adopt(Trial& trial, bool may_doubt)
{
    const double since_s = floor_s();
    const auto steady_hz = trial.steady_freq();
    d_doubt.reset(), d_deferred.reset();
    if (may_doubt && steady_hz && !trial.modulated() && d_config.predict_times_s.empty() &&
        d_history.notches().size() < most_notches) {
        d_doubt = {*steady_hz, since_s, std::abs(*steady_hz) < 0.05};
        d_history.add_notch(*steady_hz);
        d_searcher.restart(std::llround(since_s * d_history.sample_rate), std::nullopt);
    }
    auto [knots, follower] = trial.adopt();
    d_follower = std::move(follower);
    d_run_is_new = true;
    extend(std::move(knots));
    extend(d_follower->take());
}

void CarrierFinder::extend(Knots knots)
{
    for (Knot& knot : knots) {
        if (!d_path.empty() && knot.motion.t <= d_path.back().motion.t + 1e-6)
            continue;
        knot.starts_run = std::exchange(d_run_is_new, false);
        const bool moved = d_doubt && std::abs(knot.motion.freq - d_doubt->freq_hz) > 2 &&
                           knot.cn0_hz > 2 && knot.locked && !d_follower->ended();
        if (d_doubt && (d_doubt->knots_away = moved ? d_doubt->knots_away + 1 : 0) > 10)
            end_doubt();
        if (d_doubt && d_doubt->at_dc && !d_config.tones)
            knot.locked = false;
        d_path.append({knot});
    }
}

void CarrierFinder::end_doubt()
{
    d_doubt.reset();
    d_history.keep_notches(d_interferers);
}

} // namespace gr::deepspace
