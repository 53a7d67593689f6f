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

} // namespace

BeamFollower::BeamFollower(const View& view, const Detection& detection, const BeamLimits& limits)
    : d_view(view), d_limits(limits), d_prior(prior(detection)),
      d_beam(d_prior.t, d_prior.x, d_prior.p, std::sqrt(detection.cn0_hz * detection.noise_density),
             detection.span_s > 6 ? 3 : 5, limits.max_rate_hz_s),
      d_next(std::llround(detection.motion.t * view.sample_rate())), d_tones_until(d_next),
      d_noise_density(detection.noise_density),
      d_shortest_segment_s(std::min(0.02, detection.segment_s / 2)), d_peak_t(detection.motion.t),
      d_peak_cn0_hz(detection.cn0_hz), d_mean_cn0_hz(detection.cn0_hz)
{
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

    // The noise level is a slow average that starts again at a sudden change, and ignores silence.
    if (const double scatter = segment.scatter(); scatter > 0) {
        const bool fell = parts == Segment::most_parts && scatter < d_noise_density / 8;
        d_noise_segments = fell                            ? 1
                           : scatter > 4 * d_noise_density ? 3
                                                           : std::min(d_noise_segments + 1, 50);
        d_noise_density += (scatter - d_noise_density) / d_noise_segments;
    }
    d_noise_density =
        std::max(d_noise_density, 1e-10 * std::norm(cd(segment.means[0])) + 1e-40); // 100 dB-Hz
    segment.noise_density = std::max(d_noise_density, segment.scatter() / 3);

    d_score += d_beam.update(segment, t < d_retry_until_s                    ? widest_beam
                                      : d_peak > promising_nats || d_trusted ? wide_beam
                                                                             : narrow_beam);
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
    const double patience = !believed()                   ? unproven_patience
                            : d_peak_cn0_hz < weak_cn0_hz ? weak_patience
                                                          : proven_patience;
    const double patience_s = std::max(patience / d_peak_cn0_hz, least_patience_s);
    if (!d_scouting && (d_score < d_peak - (believed() ? proven_drop_nats : unproven_drop_nats) ||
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
    return d_limits.tones && believed() && cn0_hz() < weak_cn0_hz &&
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
