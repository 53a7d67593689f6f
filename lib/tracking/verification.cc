#include "tracking/verification.h"

namespace gr::deepspace
{
namespace
{

// A line is followed this far each way, and further if it is under this C/N0.
constexpr double reach_s = 4, weak_reach_s = 6, weak_cn0_hz = 30;
// A detection with less energy than this, over the noise density, is noise if the way back gains
// less than a nat. With this many nats, the way back gives the way on a better start.
constexpr double clear_energy = 50, refining_nats = 15;
// A path through noise that runs into a strong signal gains its evidence. That signal has a
// detection of its own, so a weak one is refused if it grows this many times.
constexpr double doubtful_cn0_hz = 300, most_level_ratio = 300;
constexpr double sideband_nats = 5; // the evidence needed of a carrier whose sidebands are proved
constexpr double least_locked_share = 0.5; // of the energy along a line
// A follower that starts on a known path is told as much as a search with this SNR a segment tells.
constexpr double restart_segment_energy = 6;
// A run under this C/N0 is started again from these times after its beginning, and the new start
// counts if it gets this much further back.
constexpr double most_restarted_cn0_hz = 100, restart_after_s[] = {2.5, 5.5}, least_gained_s = 0.5;
// Half a bridge holds this energy over the noise density, and its ends agree this well in phase.
constexpr double bridge_energy = 20, least_bridge_s = 0.2, bridge_cycles = 0.15;

} // namespace

std::unique_ptr<Follower> Verification::follower(const Detection& detection, bool backwards) const
{
    View view = d_setting.view;
    Detection turned = detection;
    FollowerLimits limits = d_setting.limits;
    if (backwards) {
        view.backwards = true;
        turned.motion = detection.motion.reversed();
        limits.decision_lag_s = longest_decision_lag_s; // the past is all there
    }
    return d_setting.method->follower(view, turned, limits);
}

Verification::Verification(const Detection& detection, const VerificationSetting& setting,
                           bool has_sidebands)
    : d_detection(detection), d_onward(detection), d_setting(setting)
{
    const double rate = setting.view.sample_rate(), energy = detection.cn0_hz * detection.span_s;
    const int64_t middle = std::llround(detection.motion.t * rate);
    const auto reach = int64_t(
        std::max(detection.cn0_hz < weak_cn0_hz ? weak_reach_s : reach_s, detection.span_s) * rate);
    const double needed_nats = setting.method->needed_nats(detection);

    // A line that a narrow search has all but proved is not given up at the first dip.
    const bool is_proved =
        has_sidebands || (needed_nats < verification_nats && energy > needed_nats);
    d_back = follower(detection, true);
    if (is_proved)
        d_back->set_verified();
    for (int64_t to = middle - reach; !d_back->ended(); to -= reach) {
        d_back->advance(1 - std::max(to, setting.floor), to <= setting.floor);
        if (d_back->evidence() > verification_nats)
            break;
    }
    if (!is_proved && d_back->evidence() < 1 && energy < clear_energy)
        return;

    if (d_back->evidence() > refining_nats && setting.method->tracks_phase)
        d_onward.motion = d_back->preview().front().motion.reversed().at(detection.motion.t);
    d_forth = follower(d_onward, false);
    if (is_proved)
        d_forth->set_verified();
    d_forth_end = std::min(middle + reach, setting.head);
    d_forth->advance(d_forth_end, setting.final && d_forth_end == setting.head);
    if (d_back->evidence() + d_forth->evidence() > (has_sidebands ? sideband_nats : needed_nats))
        gather_path();
}

void Verification::gather_path()
{
    Knots knots = reversed(d_back->preview());
    const Knots later = d_forth->preview();
    knots.insert(knots.end(), later.begin(), later.end());
    const auto outweighs = [&](const Knot& knot) {
        return knot.cn0_hz > most_level_ratio * d_detection.cn0_hz;
    };
    const bool is_borrowed =
        d_detection.cn0_hz < doubtful_cn0_hz && std::any_of(knots.begin(), knots.end(), outweighs);
    if (knots.size() > 1 && !is_borrowed)
        d_path = Path(knots);
}

bool Verification::is_line() const
{
    double locked = 0, all = 0;
    for (const Knot& knot : d_path.between(-INFINITY, INFINITY)) {
        locked += knot.locked * knot.cn0_hz;
        all += knot.cn0_hz;
    }
    return locked > least_locked_share * all;
}

Knots Verification::follow_back(Follower& back) const
{
    back.set_verified();
    back.advance(1 - d_setting.floor, true);
    return reversed(back.take());
}

Detection Verification::detection_at(const Knot& knot) const
{
    const double segment_s = std::clamp(restart_segment_energy / knot.cn0_hz, 0.1, 2.0);
    return {knot.motion, knot.cn0_hz, d_detection.noise_density, segment_s, 12 * segment_s};
}

// Either follower may have given up before the two together had proved the carrier.
void Verification::restart_those_that_gave_up()
{
    const auto gave_up = [&](const Follower& f) {
        return f.ended() && f.evidence() < verification_nats;
    };
    if (gave_up(*d_back))
        d_back = follower(d_detection, true);
    if (gave_up(*d_forth)) {
        d_forth = follower(d_onward, false);
        d_forth->set_verified();
        d_forth->advance(d_forth_end, d_setting.final && d_forth_end == d_setting.head);
    }
}

// A weak run may stumble where a fresh start, from a well-smoothed point inside it, does not.
void Verification::extend_back(Knots& earlier, const Knots& later) const
{
    const double floor_s = d_setting.floor / d_setting.view.sample_rate();
    for (size_t failures = 0; failures < std::size(restart_after_s);) {
        Path known(earlier);
        known.append(later);
        const double start_s = known.front().motion.t, end_s = known.back().motion.t;
        const auto inside =
            known.at(std::min(start_s + restart_after_s[failures], (start_s + end_s) / 2));
        if (start_s < floor_s + 0.3 || !inside || inside->cn0_hz > most_restarted_cn0_hz)
            return;
        const Path again(follow_back(*follower(detection_at(*inside), true)));
        if (again.empty() || again.front().motion.t > start_s - least_gained_s) {
            ++failures;
            continue;
        }
        const double seam_s = std::min(start_s + 1, d_detection.motion.t);
        const Knots kept = Path(earlier).between(seam_s, INFINITY);
        earlier = again.between(-INFINITY, seam_s);
        earlier.insert(earlier.end(), kept.begin(), kept.end());
    }
}

// Each follower starts with no past, so the phase is poorly known just where the two meet. A third
// runs across that place, and replaces them there if it agrees with both.
void Verification::bridge_seam(Knots& earlier, const Knots& later) const
{
    if (earlier.empty() || later.empty())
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
    across->set_verified();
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
    const bool restarts = d_setting.method->tracks_phase;
    if (restarts)
        restart_those_that_gave_up();
    Knots knots = follow_back(*d_back);
    const Knots later = d_forth->preview();
    d_forth->set_verified();
    if (restarts && knots.size() + later.size() > 0) {
        extend_back(knots, later);
        bridge_seam(knots, later);
    }
    return {knots, std::move(d_forth)};
}

} // namespace gr::deepspace
