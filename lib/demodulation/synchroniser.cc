#include "demodulation/synchroniser.h"

#include "acquisition/line_search.h"
#include "dsp/loop_filter.h"

namespace gr::deepspace
{
namespace
{

constexpr double false_alarms_an_hour = 1; // for each length of dwell; verification stops most
constexpr double budget_share = 0.55;      // of a tracker's: all that a band of 200 kHz can use
// 100 MB for a carrier, and half as many samples for the loops behind it.
constexpr double most_replay_samples = 3 * longest_dwell_samples;
constexpr double shortest_block_s = 0.025; // a shorter one costs more to handle than to work
constexpr double cached_samples = 1 << 15; // in a block that stays in the cache
constexpr size_t fewest_updates = 16;      // in a block, from which its noise is measured

// A fit holds this much of the line's energy, over the noise density: enough for a loop to start
// from; and, if it comes within a second, enough that the first symbols lose nothing.
constexpr double least_fit_energy = 100, ample_fit_energy = 500, ample_fit_s = 1;
constexpr size_t fit_points = 256; // in a dwell's length
// The line must fill the fit, or it is a transient, or the smear of a signal that has just begun.
constexpr double least_half_share = 0.4, least_fit_deviations = 5;
// Of the best hypothesis' power. One that is weaker still may be its image, so it waits.
constexpr double least_rival_share = 0.25;
constexpr double replacement_margin = 2; // in power, by which a bare line must beat the one held
// A short dwell cannot tell a carrier from a tone beside it. Longer ones, up to this, may
// overrule it if they disagree, or have tones to tell apart.
constexpr double review_s = 1.2, overruling_bins = 4;
constexpr double agreement_cycles = 0.1; // between a fit and a loop that may keep its own estimate
constexpr double coasting_drift_s = 10;  // a lost loop's rate dies away in this time
// The longest fade that a loop is run through. A new search would lose the polarity.
constexpr double longest_fade_s = 0.5;

// A loop is as good as a fit over this many of its inverse bandwidths.
double memory_of(int order)
{
    return order == 3 ? 3 : order == 2 ? 1.5 : 0;
}

// The likeliest update, in the first half of a series, at which its line begins.
size_t likeliest_start(const LineSeries& series)
{
    const size_t count = series.values.size();
    std::pair<double, size_t> best;
    double sum = 0;
    for (size_t first = count; first-- > 0;) {
        sum += series.values[first].real();
        if (2 * first <= count)
            best = std::max(best, {sum / std::sqrt(count - first), first});
    }
    return best.second;
}

} // namespace

Synchroniser::Synchroniser(const Plan& plan)
    : d_plan(plan),
      d_schedule(plan.dwells, plan.sample_rate,
                 within("search_budget", plan.search_budget, 0.02, 1e4) * budget_share)
{
    d_replay = 0;
    for (size_t i = 0; i < d_schedule.size(); ++i)
        d_replay = std::max(d_replay, d_schedule.reach(i) + d_schedule.length(i) / 2);
    d_patience = d_replay = std::min(d_replay, most_held());
    d_shortest_block =
        whole_units(std::max(std::min<double>(d_schedule.length(0) / 4.0, 2 * cached_samples),
                             std::min(shortest_block_s * plan.sample_rate, cached_samples)));
}

int64_t Synchroniser::most_held() const
{
    return int64_t(most_replay_samples) / (d_plan.is_rf_carrier ? 1 : 2);
}

int64_t Synchroniser::whole_units(double samples) const
{
    return std::max<int64_t>(1, int64_t(samples / d_plan.unit)) * d_plan.unit;
}

size_t Synchroniser::block_length(const LoopState& state) const
{
    const double wanted_s = state.heard_s > 0
                                ? std::max(LockDetector::block_energy / state.level.cn0_hz(),
                                           state.lines.least_block_s())
                                : 0;
    const double longest = d_schedule.length(d_schedule.size() - 1);
    return std::max(d_shortest_block,
                    whole_units(std::min(wanted_s * d_plan.sample_rate, longest)));
}

// A young loop is wider, as a fit with growing memory would be.
double Synchroniser::gear_bandwidth_hz(const LoopState& state) const
{
    return std::max(settled_bandwidth_hz(state),
                    std::min(memory_of(order()) / state.heard_s, d_plan.widest_bandwidth_hz));
}

size_t Synchroniser::updates_in(size_t n, double bandwidth_hz) const
{
    return std::max<size_t>(fewest_updates,
                            std::ceil(time_of(n) * bandwidth_hz / most_bandwidth_time));
}

bool Synchroniser::is_sure() const
{
    return d_handover && d_handover->state.origin.explanation == Explanation::modulated;
}

bool Synchroniser::is_reviewing() const
{
    return d_handover && d_schedule.next_end() <= d_handover->review_until;
}

// A review takes each longer dwell once, and the others throughout the fit: the first to find a
// signal may have caught only its edge.
bool Synchroniser::is_redundant(const Dwell& dwell) const
{
    return is_sure() &&
           dwell.first >
               (dwell.plan <= d_handover->dwell_plan ? d_handover->fit_end : d_handover->fit_first);
}

std::optional<Motion> Synchroniser::under_review(const Dwell& dwell) const
{
    const bool reviewed = is_sure() && dwell.plan > d_handover->dwell_plan;
    return reviewed ? std::optional(d_handover->fit) : std::nullopt;
}

bool Synchroniser::is_searching() const
{
    const LoopState& latest = d_handover ? d_handover->state : d_state;
    return !(d_handover || d_locked) || latest.origin.explanation != Explanation::modulated ||
           is_reviewing();
}

void Synchroniser::confirm(double t)
{
    if (d_locked && !d_handover && t > time_of(d_verified_until) &&
        d_state.origin.explanation != Explanation::dc_offset)
        d_state.origin.explanation = Explanation::modulated, d_pending.clear();
}

void Synchroniser::doubt()
{
    if (is_searching() || d_handover)
        return;
    // The highest rank without data: any signal may replace it, but no bare line.
    d_state.origin.explanation = Explanation::centre;
    d_schedule.restart(d_position);
}

void Synchroniser::drop()
{
    d_handover.reset(), d_pending.clear();
    d_locked = false, d_lost_at = d_position, d_patience = d_replay;
    d_schedule.restart(d_position);
}

bool Synchroniser::is_worth_trying(const Hypothesis& h, const Dwell& dwell) const
{
    if (!d_handover)
        return !d_locked || h.outranks(d_state.origin, replacement_margin);
    const Hypothesis& held = d_handover->state.origin;
    const double middle_s = time_of(d_handover->fit_first + d_handover->fit_end) / 2;
    const double apart_hz =
        h.motion.at(middle_s - time_of(dwell.first)).freq - d_handover->fit.at(middle_s).freq;
    const bool overrules = h.explanation == Explanation::modulated &&
                           dwell.plan > d_handover->dwell_plan &&
                           h.power > least_rival_share * held.power &&
                           (std::abs(apart_hz) * time_of(dwell.size()) > overruling_bins ||
                            d_handover->state.lines.size() > 1);
    // What begins later is another signal, and waits its turn.
    return (overrules || h.outranks(held, replacement_margin)) &&
           (held.explanation != Explanation::modulated || dwell.first < d_handover->fit_end);
}

size_t Synchroniser::fit_length(const Hypothesis& h, const Dwell& dwell) const
{
    const double wanted_s = std::max(
        std::clamp(ample_fit_s, least_fit_energy / h.cn0_hz(), ample_fit_energy / h.cn0_hz()),
        memory_of(order()) / d_plan.widest_bandwidth_hz);
    const double longest = std::min(16.0 * dwell.size(), longest_dwell_samples);
    return whole_units(
        std::max<double>(dwell.size(), std::min(wanted_s * d_plan.sample_rate, longest)));
}

// Runs a dwell, and keeps the hypotheses that are worth a fit.
void Synchroniser::look_at(Dwell dwell)
{
    const int64_t unit = d_plan.unit;
    dwell.first = std::max(d_position, (dwell.first + unit - 1) / unit * unit);
    std::vector<Hypothesis> found;
    double work = 0;
    if (dwell.end >= dwell.first + unit * int64_t(fewest_updates) && !is_redundant(dwell))
        found = search(dwell, false_alarms_an_hour * time_of(dwell.size()) / 2 / 3600, work);
    d_schedule.charge(dwell, work);
    Pending pending{dwell, {}, dwell.end};
    for (const Hypothesis& h : found) {
        if (!is_worth_trying(h, dwell) || h.explanation != found[0].explanation ||
            h.power < least_rival_share * found[0].power)
            break;
        pending.hypotheses.push_back(h);
        pending.ready = std::max<int64_t>(pending.ready, dwell.first + fit_length(h, dwell));
    }
    if (!pending.hypotheses.empty())
        d_pending.push_back(std::move(pending));
}

// Fits the oldest dwell's hypotheses, in the samples before `end`.
void Synchroniser::settle(int64_t end)
{
    const auto [dwell, hypotheses, ready] = std::move(d_pending.front());
    d_pending.erase(d_pending.begin());
    end = std::max(end, dwell.end); // a review goes back, so a later dwell may end earlier
    const bool was_sure = is_sure();
    double work = 0;
    for (const Hypothesis& h : hypotheses) {
        // A burst may end within the longer fit.
        const size_t shorter = whole_units(dwell.size());
        const size_t longer =
            whole_units(std::min<int64_t>(fit_length(h, dwell), end - dwell.first));
        if (!is_worth_trying(h, dwell) || verify(h, dwell, longer, work) ||
            (shorter < longer && verify(h, dwell, shorter, work)))
            break;
    }
    d_schedule.surcharge(dwell, work);
    if (!was_sure && is_sure())
        d_schedule.restart(dwell.first); // for the review
    const auto is_outranked = [&](const Pending& p) {
        return d_handover &&
               !p.hypotheses[0].outranks(d_handover->state.origin, replacement_margin);
    };
    d_pending.erase(std::remove_if(d_pending.begin(), d_pending.end(), is_outranked),
                    d_pending.end());
}

// Runs the dwells and fits that must come before the next block, in the order in which their
// samples end. False if it has to wait for samples.
bool Synchroniser::acquire()
{
    const int64_t usable = available() - (closed() ? 0 : d_plan.margin);
    while (is_searching() || !d_pending.empty()) {
        // A dwell that caught only the edge of a signal takes it for weak, and asks for a long fit.
        // So the search goes on meanwhile, and no fit waits longer than a later one needs to.
        int64_t ready = INT64_MAX;
        for (const Pending& pending : d_pending)
            ready = std::min(ready, pending.ready);
        const int64_t next = std::min(d_schedule.next_end(), closed() ? usable : INT64_MAX);
        const bool searches_first =
            is_searching() && next < (closed() ? std::min(ready, usable) : ready);
        if (!d_pending.empty() && !searches_first) {
            if (ready > usable && !closed())
                return false;
            settle(std::min(ready, usable));
            continue;
        }
        // After a loss the wait grows by degrees, so that the end of a burst comes out soon.
        const int64_t wait =
            is_reviewing() ? most_held() : std::min(d_replay, d_patience + d_position - d_lost_at);
        if (d_pending.empty() && next > d_position + wait)
            return true;
        const auto dwell = d_schedule.next(usable, closed());
        if (!dwell)
            return closed();
        look_at(*dwell);
    }
    return true;
}

bool Synchroniser::verify(const Hypothesis& h, const Dwell& dwell, size_t n, double& work)
{
    LoopState state{h.motion.delayed(time_of(dwell.first)), {}, LineList(), h, time_of(n)};
    const size_t points = fit_points * n / whole_units(dwell.size());
    const auto look = [&] {
        LoopState trial = state;
        work += 0.5 * n;
        return run(trial, dwell.first, n, points, 0);
    };
    // Twice: a detector is linear only near its null, and the hypothesis only holds in its dwell.
    for (bool fitted : {false, true}) {
        const size_t found_in = fitted ? n : std::min<size_t>(whole_units(dwell.size()), n);
        prepare(state, dwell.first, found_in, fitted);
        const LineSeries series = look();
        const size_t count = series.values.size();
        if (count < fewest_updates)
            return false;
        const auto fit_from = [&](const Motion& guess, size_t holds_for) {
            return refine(series.values.data(), count, count * holds_for / n, 1 / series.interval_s,
                          {guess}, d_plan.is_rf_carrier);
        };
        // A short dwell's rate is mostly noise, so the fit also starts from none.
        const double rate = state.motion.rate * d_plan.line_order;
        const Line error =
            std::max(fit_from({}, found_in), fit_from({time_of(found_in) / 2, 0, 0, -rate}, n),
                     [](auto& a, auto& b) { return a.amplitude < b.amplitude; });
        state.motion =
            state.motion + error.motion.delayed(series.first_s) * (1.0 / d_plan.line_order);
    }
    LineSeries series = look();
    const size_t half = series.values.size() / 2;
    const double size = series.mean().real();
    if (!(size > least_fit_deviations * series.deviation()) ||
        std::min(series.mean(0, half).real(), series.mean(half, 2 * half).real()) <
            least_half_share * size)
        return false;
    // The noise before a signal that has just begun would lower its level, and lengthen its blocks.
    const size_t empty = likeliest_start(series);
    const int64_t first =
        dwell.first + n / d_plan.unit * empty / series.values.size() * d_plan.unit;
    const int64_t end = dwell.first + n, middle = first + whole_units((end - first) / 2);
    series.values.erase(series.values.begin(), series.values.begin() + empty);
    state.level = LockDetector(series), state.heard_s = time_of(end - first);

    // A loop that failed its test by chance, or in a short fade, has the better estimate.
    const int64_t review_until =
        std::max(end, dwell.first + int64_t(d_plan.is_rf_carrier * review_s * d_plan.sample_rate));
    const auto apart = [&](int64_t sample) {
        return (state.motion + -d_state.motion).at(time_of(sample)).phase * d_plan.line_order;
    };
    const double tolerance = agreement_cycles * d_plan.line_order;
    if (has_started() && std::abs(wrap(apart(middle))) < tolerance &&
        std::abs(apart(end) - apart(first)) < 2 * tolerance) {
        const Motion fit = std::exchange(state.motion, d_state.motion);
        state.heard_s = std::max(state.heard_s, d_state.heard_s);
        d_handover = {state, fit, d_position, first, end, review_until, dwell.plan};
        return true;
    }
    const Motion fit = state.motion = state.motion.at(time_of(middle));
    if (order() < 3)
        state.motion.rate = 0;
    const int64_t onset = find_onset(state, middle);
    work += 0.5 * (middle - onset);
    d_handover = {state, fit, onset, first, end, review_until, dwell.plan};
    return true;
}

// Tracks backwards while the lock test holds. The signal begins in the block that fails it.
int64_t Synchroniser::find_onset(LoopState& state, int64_t from)
{
    const int loop_order = std::max(order(), 2);
    while (from > d_position) {
        const size_t n = std::min<int64_t>(block_length(state), from - d_position);
        const double bandwidth =
            std::max(gear_bandwidth_hz(state),
                     std::min(memory_of(loop_order) / state.heard_s, d_plan.widest_bandwidth_hz));
        LoopState trial = state;
        LineSeries series = run(trial, from -= n, n, updates_in(n, bandwidth), 0);
        Motion error; // of the line, in reversed time
        for (size_t i = series.values.size(); i-- > 0;) {
            error = error.at(-(series.first_s + i * series.interval_s));
            series.values[i] *= cf(phasor(error.phase));
            steer(error, -series.values[i].imag() / state.level.amplitude() / two_pi,
                  series.interval_s, bandwidth, loop_order);
        }
        if (!state.level.holds(series))
            break;
        state.level.update(series);
        state.motion =
            (state.motion + error.reversed() * (1.0 / d_plan.line_order)).at(time_of(from));
        state.heard_s += time_of(n);
    }
    return from;
}

void Synchroniser::hand_over()
{
    auto [state, fit, onset, fit_first, fit_end, review_until, plan] =
        *std::exchange(d_handover, std::nullopt);
    // Of the phases that fit, the nearest to the old one keeps the polarity and the symbol count.
    const double now = time_of(d_position), order = d_plan.line_order;
    state.motion = state.motion.at(now);
    const double step = state.motion.phase - d_state.motion.at(now).phase;
    state.motion.phase -= std::round(step * order) / order;
    fit.phase += std::round((state.motion + -fit).at(time_of(fit_first)).phase * order) / order;
    const bool unbroken = has_started() && d_position == d_lost_at;
    state.level.recall_fading(d_state.level);
    d_state = std::move(state);
    ++d_runs;
    d_locked = true, d_verified_until = (fit_first + fit_end) / 2;
    start(unbroken ? wrap(step * order) / order : 0, fit, fit_first, fit_end - fit_first);
}

// Runs the loop ahead, until the line is back. Nothing, if it has to wait for samples.
std::optional<bool> Synchroniser::outlasts_fade(LoopState state, int64_t from)
{
    const size_t n = block_length(state);
    const double bandwidth = gear_bandwidth_hz(state);
    for (int64_t first = from; time_of(first + n - from) < longest_fade_s; first += n) {
        if (first + int64_t(n + d_plan.margin) > available())
            return closed() ? std::optional(false) : std::nullopt;
        if (state.level.holds(run(state, first, n, updates_in(n, bandwidth), bandwidth))) {
            d_fade_until = first;
            return true;
        }
    }
    return false;
}

void Synchroniser::lose_lock()
{
    if (!is_searching())
        d_schedule.restart(d_position);
    d_locked = false, d_lost_at = d_position;
    // As long as the dwell that would find this signal again takes to come.
    size_t plan = 0;
    while (plan + 1 < d_schedule.size() &&
           d_state.level.cn0_hz() * time_of(d_schedule.length(plan)) < least_fit_energy)
        ++plan;
    if (d_state.origin.explanation == Explanation::modulated)
        d_patience = d_schedule.reach(plan) + d_schedule.length(plan);
    else
        d_patience = d_replay;
}

bool Synchroniser::step()
{
    if (ended() || !acquire())
        return false;
    if (d_handover && d_handover->onset <= d_position)
        hand_over();

    const int64_t left = available() - d_position;
    const int64_t wanted = d_locked ? block_length(d_state) : d_shortest_block;
    size_t n = d_handover ? std::min(wanted, d_handover->onset - d_position) : wanted;
    if (!closed() && left < int64_t(n + d_plan.margin))
        return false;
    n = whole_units(std::min<int64_t>(n, left));

    LoopState trial = d_state;
    LineSeries& line = d_line;
    bool held = false;
    if (d_locked) {
        const double bandwidth = gear_bandwidth_hz(d_state);
        line = run(trial, d_position, n, updates_in(n, bandwidth), bandwidth);
        const bool too_short = 2 * int64_t(n) < wanted; // to be tested
        held = too_short ? d_status.locked : d_state.level.holds(line, order() > 1);
        if (held && !too_short)
            trial.level.update(line, order() > 1), trial.heard_s += time_of(n);
        if (!held && d_position >= d_fade_until && !too_short && order() > 1 &&
            d_state.level.fades() && d_state.level.is_faded(line)) {
            const auto outlasts = outlasts_fade(trial, d_position + n);
            if (!outlasts)
                return false;
            if (*outlasts)
                return step(); // the same block again, which now stands
        }
        if (!held && d_position >= std::max(d_verified_until, d_fade_until) && !d_handover &&
            !too_short) {
            lose_lock();
            n = 0;
        }
    }
    if (!held && !(d_locked && d_position < d_fade_until)) {
        trial = d_state;
        line = run(trial, d_position, n, fewest_updates, 0);
        if (!d_locked)
            trial.motion.rate *= std::exp(-time_of(n) / coasting_drift_s);
    }
    d_state = std::move(trial);
    d_status = {time_of(d_position + n), d_state.motion.freq + d_plan.below_hz,
                d_state.level.cn0_hz(), bandwidth_hz(), held && is_signal()};
    commit(line, n, held);
    d_position += n;
    forget_before(d_position - d_plan.margin);
    return true;
}

} // namespace gr::deepspace
