#include "tracking/beam_follower.h"

namespace gr::deepspace
{
namespace
{

// With the sidebands' help the beam goes a stride at a time. Before each, a copy runs ahead with
// the tones known so far, and the tones are read along its path, from a little behind to its end.
constexpr double stride_s = 1, preview_s = 3.4, look_back_s = 2.6;
constexpr double weak_cn0_hz = 14; // under this a carrier needs that help
// Most detections are noise, so the beam is widened only for one with this much evidence.
constexpr size_t narrow_beam = 120, wide_beam = 500;
constexpr double promising_nats = 6;
// A second try at a place where the carrier was lost has a wider beam, and reads the tones further
// on.
constexpr size_t widest_beam = 2000;
constexpr double longest_preview_s = 5.4;
// A run ends when its evidence has fallen this far from its peak, or has set no new one while this
// much energy over the noise density should have come. A weak carrier is given longer, since no
// search would find it again.
constexpr double unproven_drop_nats = 12, proven_drop_nats = 25;
constexpr double unproven_patience = 20, proven_patience = 50, weak_patience = 100;
constexpr double least_patience_s = 1;
// A lively hypothesis' level leaps with the noise, so those rules go by a mean over this energy.
constexpr double level_energy = 40;
// Strong segments are capped, so that one dropout does not outweigh those rules.
constexpr double most_step_nats = 50;
constexpr double noise_memory_cells = 250; // on each side, which give the noise within 0.2 dB
constexpr double trusted_floor_cn0_hz = 50;
// Cells that are this much quieter than those close to the line lie in a filter's stop band.
constexpr double close_look_interval_s = 0.4, stop_band_ratio = 4;
constexpr double hump_top_ratio = 4; // by which the top of a hump may exceed the cells on its sides
constexpr size_t close_cells = 8, first_looks = 8;
constexpr double most_cn0_hz = 1e10; // of a signal without noise

Belief prior(const Detection& detection)
{
    const double cell = 1 / detection.segment_s;
    // A strong line is located well inside its cell.
    const double share = std::clamp(2 / std::sqrt(detection.cn0_hz * detection.span_s), 0.03, 0.3);
    const State deviation{1, share * cell, 4 * share * cell / detection.span_s,
                          std::min(10 * cell / square(detection.span_s), 200.0),
                          std::min(40 * cell / std::pow(detection.span_s, 3), 200.0)};
    const Motion& m = detection.motion;
    return {m.t,
            {m.phase, m.freq, m.rate, m.accel, detection.jerk},
            deviation.cwiseAbs2().asDiagonal()};
}

RunningBeside running_from(const Detection& detection)
{
    // A search's floor includes the data about a strong carrier, which soon measures its own.
    const double share = std::min(0.5, trusted_floor_cn0_hz / detection.cn0_hz);
    const RunningFloor side(noise_memory_cells,
                            {detection.noise_density, share * noise_memory_cells});
    return {side, side};
}

// The liveliest of the beam's levels of dynamics with which it starts. A dwell that is this long
// finds only a calm carrier.
int first_agility(const Detection& detection)
{
    constexpr double calm_dwell_s = 6;
    constexpr int calm = 3, lively = 5;
    return detection.span_s > calm_dwell_s ? calm : lively;
}

} // namespace

BeamFollower::BeamFollower(const View& view, const Detection& detection,
                           const FollowerLimits& limits)
    : d_view(view), d_limits(limits), d_prior(prior(detection)),
      d_beam(d_prior.t, d_prior.x, d_prior.p, std::sqrt(detection.cn0_hz * detection.noise_density),
             first_agility(detection), limits.max_rate_hz_s),
      d_next(std::llround(detection.motion.t * view.sample_rate())), d_tones_until(d_next),
      d_noise(running_from(detection)), d_close_noise{noise_memory_cells, noise_memory_cells},
      d_close_density(detection.noise_density), d_first_density(detection.noise_density),
      d_close_look_s(detection.motion.t + resolving_s - close_look_interval_s),
      d_noise_density(detection.noise_density),
      d_shortest_segment_s(std::min(0.02, detection.segment_s / 2)), d_peak_t(detection.motion.t),
      d_peak_cn0_hz(detection.cn0_hz), d_mean_cn0_hz(detection.cn0_hz)
{
    if (2 * detection.segment_s <= resolving_s)
        look_for_hump(detection.motion.freq);
}

// To a short dwell, slow data or a narrow filter's noise are a line, whose rate means nothing. Such
// a hump is therefore measured at a fixed frequency.
void BeamFollower::look_for_hump(double freq_hz)
{
    const size_t n = first_looks * size_t(resolving_s * d_view.sample_rate());
    const Surroundings seen = look_about({0, 0, freq_hz}, d_next + n / 2, first_looks);
    d_found_on_hump = seen.is_hump() || seen.far.below.differs_from(seen.far.above);
    d_first_density = std::max(d_first_density,
                               seen.close.level().density * (d_found_on_hump ? hump_top_ratio : 1));
}

bool BeamFollower::Surroundings::is_hump() const
{
    return close.level().density > far.level().density && close.level().differs_from(far.level());
}

BeamFollower::Surroundings BeamFollower::look_about(const Motion& course, int64_t end,
                                                    size_t looks) const
{
    const double rate = d_view.sample_rate();
    const auto length = size_t(resolving_s * rate), n = looks * length;
    const auto brief = size_t(std::max(d_shortest_segment_s * rate, 8.0));
    auto still = d_view.read(end - n, n);
    derotate(still.data(), still.data(), n, course, (end - int64_t(n)) / rate, rate);
    return {noise_beside(still.data(), length, looks, rate, close_cells),
            noise_beside(still.data(), std::min(brief, n), std::max<size_t>(n / brief, 1), rate,
                         close_cells)};
}

// A short segment's reference cells lie far from the line, so a closer look is taken now and then.
// Until the line is verified, the loudest that the noise may be is what counts.
void BeamFollower::set_noise(Segment& segment)
{
    const double t = segment.reference.t, level = d_noise.update(segment.beside).density;
    const bool is_short = 2 * segment.duration_s <= resolving_s;
    if (is_short && t > d_close_look_s + close_look_interval_s) {
        const Surroundings seen = look_about(segment.reference, d_next, 1);
        // Noise fools one look in some thousands, which a long track would meet. So a line that is
        // verified needs two in a row.
        const double density = d_close_noise.update(seen.close).density;
        const double before = std::exchange(d_last_close_density, density);
        d_close_density = is_verified() ? std::min(density, before) : density;
        d_hump_looks = seen.is_hump() ? d_hump_looks + 1 : 0;
        d_close_look_s = t;
    }
    const bool on_hump = d_found_on_hump || d_hump_looks > (is_verified() ? 1 : 0);
    const double close = is_short ? std::max(d_close_density, level) : level;
    const double loudest =
        std::max(segment.leakage_density(), on_hump ? hump_top_ratio * close : 0);
    d_noise_density = !is_verified() ? std::max({close, loudest, d_first_density})
                      : close > stop_band_ratio * level ? close
                                                        : level;
    d_noise_density =
        std::max(d_noise_density, std::norm(cd(segment.means[0])) / most_cn0_hz + 1e-40);
    segment.noise_density = d_noise_density;
    segment.loudest_density = std::max(d_noise_density, loudest);
}

bool BeamFollower::step(int64_t end)
{
    const double rate = d_view.sample_rate();
    const double wanted = std::max(4.0, rate * std::clamp(2 / cn0_hz(), d_shortest_segment_s, 0.1));
    const size_t parts = std::min(Segment::most_parts, size_t(wanted));
    const size_t n = size_t(wanted / parts) * parts;
    if (d_next + int64_t(n) > end)
        return false;

    const double t = (d_next + (n - 1) / 2.0) / rate;
    auto samples = d_view.read(d_next, n);
    double gain = 1;
    for (const KnownTone& tone : d_tones)
        if (tone.from_s <= t && t < tone.to_s)
            gain = fold_sidebands(samples, d_next / rate, rate, d_beam.best().x[1], tone,
                                  *d_limits.tones);
    d_next += n;
    Segment segment(samples, parts, d_beam.best_motion().at(t), rate);
    segment.gain = gain;
    set_noise(segment);

    const size_t width = d_peak > promising_nats || d_verified ? wide_beam : narrow_beam;
    d_score += d_beam.update(segment, t < d_retry_until_s ? widest_beam : width);
    if (d_beam.empty()) {
        close(false, 0);
        return false;
    }
    d_score = std::min(d_score, d_peak + most_step_nats);
    d_steps.push_back(std::make_shared<Step>(Step{segment, d_beam.traces(), d_beam.best().p}));
    const double freq = d_beam.best().x[1];
    const bool inside = freq >= d_limits.min_freq_hz && freq <= d_limits.max_freq_hz;
    d_mean_cn0_hz +=
        (cn0_hz() - d_mean_cn0_hz) * std::min(1.0, segment.duration_s * cn0_hz() / level_energy);
    // A real carrier gains evidence at a fair share of its C/N0; a path through noise only idles.
    if (inside && d_score > d_peak + 0.1 * std::min(d_peak_cn0_hz, 20.0) * (t - d_peak_t))
        d_peak = d_score, d_peak_t = t, d_peak_cn0_hz = std::min(cn0_hz(), d_mean_cn0_hz),
        d_peak_steps = d_steps.size();
    const double patience = !is_verified()                ? unproven_patience
                            : d_peak_cn0_hz < weak_cn0_hz ? weak_patience
                                                          : proven_patience;
    const double patience_s = std::max(patience / d_peak_cn0_hz, least_patience_s);
    if (!d_scouting &&
        (d_score < d_peak - (is_verified() ? proven_drop_nats : unproven_drop_nats) ||
         t - d_peak_t > std::min(patience_s, d_limits.decision_lag_s)))
        close(false, 0);
    return !d_ended;
}

void BeamFollower::retry(const Knots& lost, double until_s)
{
    d_retry_until_s = until_s;
    if (d_limits.tones)
        d_tones = find_tones(d_view, lost, *d_limits.tones);
}

bool BeamFollower::wants_sidebands() const
{
    return d_limits.tones && is_verified() && cn0_hz() < weak_cn0_hz &&
           d_limits.decision_lag_s > preview_s + look_back_s;
}

void BeamFollower::read_tones(int64_t end)
{
    BeamFollower ahead = *this;
    ahead.d_scouting = true;
    const double now = d_next / d_view.sample_rate();
    while (ahead.step(end)) {
    }
    Knots knots = ahead.d_ended ? ahead.take() : ahead.smooth_until(ahead.d_steps.size());
    knots.erase(knots.begin(), std::find_if(knots.begin(), knots.end(), [&](const Knot& knot) {
                    return knot.motion.t > now - look_back_s;
                }));
    d_tones = find_tones(d_view, knots, *d_limits.tones);
}

void BeamFollower::advance(int64_t end, bool final)
{
    const double rate = d_view.sample_rate();
    while (!d_ended) {
        if (d_next >= d_tones_until) {
            if (wants_sidebands()) {
                const int64_t reach =
                    d_next +
                    int64_t((d_next / rate < d_retry_until_s ? longest_preview_s : preview_s) *
                            rate);
                if (reach > end && !final)
                    break;
                read_tones(std::min(reach, end));
                d_tones_until = d_next + int64_t(stride_s * rate);
            } else {
                d_tones.clear();
            }
        }
        if (!step(end))
            break;
        // Settling a third of the lag at a time keeps the smoothing cheap.
        const double lag = d_limits.decision_lag_s * (cn0_hz() > 50 ? 0.4 : 1);
        const double now = d_next / rate;
        if (now - d_steps.front()->segment.reference.t > lag) {
            size_t count = 0;
            while (count + 1 < d_peak_steps &&
                   d_steps[count]->segment.reference.t < now - lag * 2 / 3)
                ++count;
            settle(count);
        }
    }
    if (final && !d_ended)
        close(d_score > d_peak - 6, end / rate);
}

Knots BeamFollower::smooth_until(size_t end) const
{
    std::vector<const Segment*> segments(end);
    std::vector<Trace> path(end);
    int index = 0;
    for (size_t i = end; i-- > 0;) {
        segments[i] = &d_steps[i]->segment;
        path[i] = d_steps[i]->traces[index];
        index = path[i].parent;
    }
    if (!d_last_settled)
        return smooth(d_prior, segments, path);
    const Step& before = *d_last_settled;
    return smooth({before.segment.reference.t, before.traces[index].x, 2 * before.spread}, segments,
                  path);
}

void BeamFollower::settle(size_t count)
{
    if (count == 0)
        return;
    const Knots knots = smooth_until(d_ended ? count : d_steps.size());
    if (!d_last_settled) { // the first segment begins at the detection
        d_settled.push_back(knots[0]);
        d_settled[0].motion = knots[0].motion.at(d_prior.t);
        d_settled[0].reading.variance = 0;
    }
    d_settled.insert(d_settled.end(), knots.begin(), knots.begin() + count);
    d_last_settled = d_steps[count - 1];
    d_steps.erase(d_steps.begin(), d_steps.begin() + count);
    d_peak_steps -= std::min(count, d_peak_steps);
}

void BeamFollower::close(bool at_edge, double edge_s)
{
    d_ended = true;
    const size_t count = at_edge ? d_steps.size() : d_peak_steps;
    if (count == 0)
        return;
    const Segment& last = d_steps[count - 1]->segment;
    const double end_s = at_edge ? edge_s : last.reference.t + last.duration_s / 2;
    settle(count);
    d_settled.push_back(d_settled.back());
    d_settled.back().motion = d_settled.back().motion.at(end_s);
    d_settled.back().reading.variance = 0;
}

Knots BeamFollower::preview() const
{
    Knots knots = d_settled;
    if (!d_ended) {
        const Knots open = smooth_until(d_peak_steps);
        knots.insert(knots.end(), open.begin(), open.end());
    }
    return knots;
}

} // namespace gr::deepspace
