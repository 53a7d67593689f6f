#include "tracking/verification.h"

#include "tracking/paper_follower.h"

namespace gr::deepspace
{
namespace
{

// The most that the spectrum about a line is taken over, which bounds its memory.
constexpr double comb_samples = 1 << 21;
constexpr double shortest_steady_s = 0.4; // a burst that is shorter is no spur
// A path through noise that runs into a strong signal gains its evidence. That signal has a
// detection of its own, so a weak one (under this many Hz) is refused if it grows this many times.
constexpr double most_level_ratio = 300;
constexpr size_t steadiness_points = 1024;
constexpr double vouched_nats = 5; // the evidence needed of a carrier whose sidebands are proved
// A follower that starts on a known path is told as much as a search with this SNR a segment tells.
constexpr double restart_segment_energy = 6;
// Half a bridge holds this energy over the noise density, and its ends agree this well in phase.
constexpr double bridge_energy = 20, least_bridge_s = 0.2, bridge_cycles = 0.15;

} // namespace

std::unique_ptr<Follower> Verification::follower(const Detection& detection, bool backwards) const
{
    View view = d_setting.view;
    view.backwards = backwards;
    Detection turned = detection;
    if (backwards)
        turned.motion = detection.motion.reversed();
    if (detection.stage)
        return std::make_unique<PaperFollower>(view, turned, d_setting.schedule);
    BeamLimits limits = d_setting.limits;
    if (backwards) // the past is all there, so nothing is waited for
        limits.decision_lag_s = longest_decision_lag_s;
    return std::make_unique<BeamFollower>(view, turned, limits);
}

Verification::Verification(const Detection& detection, const VerificationLimits& setting,
                           bool vouched)
    : d_detection(detection), d_onward(detection), d_setting(setting)
{
    const double rate = setting.view.sample_rate();
    const int64_t middle = std::llround(detection.motion.t * rate);
    const auto reach =
        int64_t(std::max(detection.cn0_hz < 30 ? 6.0 : 4.0, detection.span_s) * rate);

    // A line that a narrow search has all but proved is not given up at the first dip.
    const bool trusted = vouched || (detection.needed_nats < verification_nats &&
                                     detection.cn0_hz * detection.span_s > detection.needed_nats);
    d_back = follower(detection, true);
    if (trusted)
        d_back->trust();
    for (int64_t to = middle - reach; !d_back->ended(); to -= reach) {
        d_back->advance(1 - std::max(to, setting.floor), to <= setting.floor);
        if (d_back->evidence() > verification_nats)
            break;
    }
    if (!trusted && d_back->evidence() < 1 && detection.cn0_hz * detection.span_s < 50)
        return;

    if (d_back->evidence() > 15 && !detection.stage)
        d_onward.motion = d_back->preview().front().motion.reversed().at(detection.motion.t);
    d_forth = follower(d_onward, false);
    if (trusted)
        d_forth->trust();
    d_forth_end = std::min(middle + reach, setting.head);
    d_forth->advance(d_forth_end, setting.final && d_forth_end == setting.head);
    if (d_back->evidence() + d_forth->evidence() > (vouched ? vouched_nats : detection.needed_nats))
        examine();
}

void Verification::examine()
{
    Knots knots = reversed(d_back->preview());
    const Knots later = d_forth->preview();
    knots.insert(knots.end(), later.begin(), later.end());
    const Path path(knots);
    const double rate = d_setting.view.sample_rate();
    const auto outweighs = [&](const Knot& knot) {
        return knot.cn0_hz > most_level_ratio * d_detection.cn0_hz;
    };
    if (knots.size() < 2 || (d_detection.cn0_hz < most_level_ratio &&
                             std::any_of(knots.begin(), knots.end(), outweighs)))
        return;

    // The paper's track is true to a fraction of its cell, the beam's to a fraction of a cycle.
    const double coherent_s =
        d_detection.stage ? d_detection.segment_s : std::clamp(20 / d_detection.cn0_hz, 0.25, 4.0);
    const double half = std::max(3.0, 4 * coherent_s);
    const double from = std::max(knots.front().motion.t, d_detection.motion.t - half);
    const double to = std::min(knots.back().motion.t, d_detection.motion.t + half);
    const double span = to - from;
    const auto middle = path.at((from + to) / 2);
    if (span * rate < 32 || !middle)
        return;
    d_verified = true;
    d_motion = middle->motion;
    d_duration_s = knots.back().motion.t - knots.front().motion.t;

    const double comb_s = std::min(span, comb_samples / rate);
    const auto first = int64_t(std::ceil((from + to - comb_s) / 2 * rate));
    auto still = d_setting.view.read(first, size_t(comb_s * rate));
    path.derotate(still, first, rate);
    const size_t length =
        std::min(size_t(std::clamp(coherent_s * rate, 16.0, comb_samples / 4)), still.size());
    d_comb.emplace(still, length, rate);
    const double sideband_hz = d_comb->carrier(0, 0, false).sideband_hz;
    d_modulated = sideband_hz > 0 && in_quadrature(still, length, rate, sideband_hz);

    const double mean_hz =
        (path.at(from + 0.1 * span).value_or(*middle).motion.freq + d_motion.freq +
         path.at(to - 0.1 * span).value_or(*middle).motion.freq) /
        3;
    // A strong line's power is measured, since its skirts sway the estimates of the noise.
    const double power = middle->cn0_hz > most_level_ratio && !d_detection.stage
                             ? std::norm(mean_along(still.data(), still.size(), {}, rate))
                             : middle->cn0_hz * d_detection.noise_density;
    if (span > std::min(shortest_steady_s, d_setting.limits.decision_lag_s / 3))
        test_steadiness(from, span, mean_hz, power);
}

// A spur: a tone holds much of the power that the track does, and a drift adds nothing to it.
void Verification::test_steadiness(double from_s, double span_s, double freq_hz, double power)
{
    const double rate = d_setting.view.sample_rate();
    std::vector<cf> means(std::min(steadiness_points, size_t(span_s * rate)));
    const auto length = size_t(span_s * rate / means.size());
    for (size_t k = 0; k < means.size(); ++k) {
        const int64_t first = int64_t(std::ceil(from_s * rate)) + k * length;
        mix_and_dump(d_setting.view.read(first, length).data(), length, 1, {0, 0, freq_hz},
                     first / rate, rate, &means[k]);
    }
    const size_t n = means.size();
    const auto [tone, tone_power] = climb_line(means.data(), n, 1, rate / length, {}, 0);
    const double line_power =
        climb_line(means.data(), n, 1, rate / length, {}, 2 / square(span_s)).second;
    const double noise = d_detection.noise_density * rate / length * n;
    if (tone_power > 0.4 * power * square(n) &&
        line_power - tone_power < std::max(5 * noise, 0.01 * line_power))
        d_steady_hz = freq_hz + tone.freq;
}

Knots Verification::follow_back(Follower& back) const
{
    back.trust();
    back.advance(1 - d_setting.floor, true);
    return reversed(back.take());
}

Detection Verification::detection_at(const Knot& knot) const
{
    const double segment_s = std::clamp(restart_segment_energy / knot.cn0_hz, 0.1, 2.0);
    return {knot.motion, knot.cn0_hz,    d_detection.noise_density,
            segment_s,   12 * segment_s, nullptr};
}

// Either follower may have given up before the two together had proved the carrier.
void Verification::try_again_with_trust()
{
    const auto gave_up = [&](const Follower& f) {
        return !d_detection.stage && f.ended() && f.evidence() < verification_nats;
    };
    if (gave_up(*d_back))
        d_back = follower(d_detection, true);
    if (gave_up(*d_forth)) {
        d_forth = follower(d_onward, false);
        d_forth->trust();
        d_forth->advance(d_forth_end, d_setting.final && d_forth_end == d_setting.head);
    }
}

// Each follower starts with no past, so the phase is poorly known just where the two meet. A third
// runs across that place, and replaces them there if it agrees with both.
void Verification::bridge_seam(Knots& earlier, const Knots& later) const
{
    if (d_detection.stage || earlier.empty() || later.empty())
        return;
    const double seam_s = d_detection.motion.t;
    const double half_s = std::min(std::max(bridge_energy / later.front().cn0_hz, least_bridge_s),
                                   (later.back().motion.t - seam_s) / 2.5);
    const Path before(earlier), after(later);
    const auto start = after.at(seam_s + 2 * half_s);
    if (!start)
        return;
    const auto across = follower(detection_at(*start), true);
    const auto first = int64_t((seam_s - 2 * half_s) * d_setting.view.sample_rate());
    across->trust();
    across->advance(1 - std::max(first, d_setting.floor), true);
    const Path bridge(reversed(across->take()));
    const auto agrees = [&](const Path& path, double t) {
        const auto a = path.at(t), b = bridge.at(t);
        return a && b && std::abs(wrap(a->motion.phase - b->motion.phase)) < bridge_cycles &&
               std::abs(a->motion.freq - b->motion.freq) * half_s < 1;
    };
    const double from_s = std::max(seam_s - half_s, (earlier.front().motion.t + seam_s) / 2);
    if (!agrees(before, from_s) || !agrees(after, seam_s + half_s))
        return;
    earlier = before.between(-INFINITY, from_s);
    for (const Knot& knot : bridge.between(from_s, seam_s + half_s))
        earlier.push_back(knot);
}

std::pair<Knots, std::unique_ptr<Follower>> Verification::adopt()
{
    try_again_with_trust();
    Knots knots = follow_back(*d_back);
    const Knots later = d_forth->preview();
    d_forth->trust();

    // A weak run may stumble where a fresh start, from a well-smoothed point inside it, does not.
    const double floor_s = d_setting.floor / d_setting.view.sample_rate();
    for (int failures = 0; failures < 2 && !d_detection.stage;) {
        Knots known = knots;
        known.insert(known.end(), later.begin(), later.end());
        const double start_s = known.front().motion.t;
        const auto inside = Path(known).at(
            std::min(start_s + 2.5 + 3 * failures, (start_s + known.back().motion.t) / 2));
        if (start_s < floor_s + 0.3 || !inside || inside->cn0_hz > 100)
            break;
        const Knots again = follow_back(*follower(detection_at(*inside), true));
        if (again.empty() || again.front().motion.t > start_s - 0.5) {
            ++failures;
            continue;
        }
        const double seam_s = std::min(start_s + 1, d_detection.motion.t);
        knots.erase(knots.begin(), std::find_if(knots.begin(), knots.end(), [&](const Knot& knot) {
                        return knot.motion.t >= seam_s;
                    }));
        knots.insert(knots.begin(), again.begin(),
                     std::find_if(again.begin(), again.end(),
                                  [&](const Knot& knot) { return knot.motion.t >= seam_s; }));
    }
    bridge_seam(knots, later);
    return {knots, std::move(d_forth)};
}

} // namespace gr::deepspace
