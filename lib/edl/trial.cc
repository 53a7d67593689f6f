#include "edl/trial.h"

#include "edl/paper_follower.h"

namespace gr::deepspace
{

std::unique_ptr<Follower> Trial::follower(const Seed& seed, bool backwards) const
{
    View view = d_setting.view;
    view.backwards = backwards;
    Seed turned = seed;
    if (backwards)
        turned.motion = seed.motion.reversed();
    if (seed.stage)
        return std::make_unique<PaperFollower>(view, turned, d_setting.schedule);
    BeamLimits limits = d_setting.limits;
    if (backwards) // the past is all there, so nothing is waited for
        limits.decision_lag_s = longest_decision_lag_s;
    return std::make_unique<BeamFollower>(view, turned, limits);
}

Trial::Trial(const Seed& seed, const TrialSetting& setting, bool vouched)
    : d_seed(seed), d_setting(setting)
{
    const double rate = setting.view.sample_rate();
    const int64_t middle = std::llround(seed.motion.t * rate);
    const auto reach = int64_t(std::max(seed.cn0_hz < 30 ? 6.0 : 4.0, seed.span_s) * rate);

    d_back = follower(seed, true);
    if (vouched)
        d_back->trust();
    for (int64_t to = middle - reach; !d_back->ended(); to -= reach) {
        d_back->advance(1 - std::max(to, setting.floor), to <= setting.floor);
        if (d_back->evidence() > convincing_nats)
            break;
    }
    if (!vouched && d_back->evidence() < 1 && seed.cn0_hz * seed.span_s < 50)
        return;

    Seed onward = seed;
    if (d_back->evidence() > 15 && !seed.stage)
        onward.motion = d_back->preview().front().motion.reversed().at(seed.motion.t);
    d_forth = follower(onward, false);
    if (vouched)
        d_forth->trust();
    const int64_t to = std::min(middle + reach, setting.head);
    d_forth->advance(to, setting.final && to == setting.head);
    if (d_back->evidence() + d_forth->evidence() > (vouched ? 5 : convincing_nats))
        examine();
}

void Trial::examine()
{
    Knots knots = reversed(d_back->preview());
    const Knots later = d_forth->preview();
    knots.insert(knots.end(), later.begin(), later.end());
    const Path path(knots);
    const double rate = d_setting.view.sample_rate();
    if (knots.size() < 2)
        return;

    // The paper's track is true to a fraction of its cell, the beam's to a fraction of a cycle.
    const double coherent_s =
        d_seed.stage ? d_seed.segment_s : std::clamp(20 / d_seed.cn0_hz, 0.25, 4.0);
    const double half = std::min(std::max(3.0, 4 * coherent_s), 2e6 / rate);
    const double from = std::max(knots.front().motion.t, d_seed.motion.t - half);
    const double to = std::min(knots.back().motion.t, d_seed.motion.t + half);
    const auto first = int64_t(std::ceil(from * rate));
    const auto middle = path.at((from + to) / 2);
    if ((to - from) * rate < 32 || !middle)
        return;
    d_convincing = true;
    d_motion = middle->motion;
    d_duration_s = knots.back().motion.t - knots.front().motion.t;

    const auto raw = d_setting.view.read(first, size_t((to - from) * rate));
    auto still = raw;
    path.derotate(still, first, rate);
    const size_t length = std::min(size_t(std::max(16.0, coherent_s * rate)), still.size());
    d_comb.emplace(still, length, rate);
    const double sideband_hz = d_comb->carrier(0, 0, false).sideband_hz;
    d_modulated = sideband_hz > 0 && in_quadrature(still, length, rate, sideband_hz);

    const double span = to - from;
    const double mean_hz =
        (path.at(from + 0.1 * span).value_or(*middle).motion.freq + d_motion.freq +
         path.at(to - 0.1 * span).value_or(*middle).motion.freq) /
        3;
    const auto [tone, tone_power] = climb_line(raw.data(), raw.size(), 1, rate, {0, 0, mean_hz}, 0);
    const double line_power =
        climb_line(raw.data(), raw.size(), 1, rate, {0, 0, mean_hz}, 2 / square(span)).second;
    const double noise = d_seed.noise_density * rate * raw.size();
    const double tracked = middle->cn0_hz * span * noise;
    if (span > 0.4 && tone_power > 0.4 * tracked &&
        line_power - tone_power < std::max(5 * noise, 0.01 * line_power))
        d_steady_hz = tone.freq;
}

Knots Trial::follow_back(Follower& back) const
{
    back.trust();
    back.advance(1 - d_setting.floor, true);
    return reversed(back.take());
}

std::pair<Knots, std::unique_ptr<Follower>> Trial::adopt()
{
    Knots knots = follow_back(*d_back);
    const Knots later = d_forth->preview();
    d_forth->trust();

    // A weak run may stumble where a fresh start, from a well-smoothed point inside it, does not.
    const double floor_s = d_setting.floor / d_setting.view.sample_rate();
    for (int failures = 0; failures < 2 && !d_seed.stage;) {
        Knots known = knots;
        known.insert(known.end(), later.begin(), later.end());
        const double start_s = known.front().motion.t;
        const auto inside = Path(known).at(
            std::min(start_s + 2.5 + 3 * failures, (start_s + known.back().motion.t) / 2));
        if (start_s < floor_s + 0.3 || !inside || inside->cn0_hz > 100)
            break;
        const double segment_s = std::clamp(6 / inside->cn0_hz, 0.1, 2.0);
        const Knots again =
            follow_back(*follower({inside->motion, inside->cn0_hz, d_seed.noise_density, segment_s,
                                   12 * segment_s, nullptr},
                                  true));
        if (again.empty() || again.front().motion.t > start_s - 0.5) {
            ++failures;
            continue;
        }
        const double seam_s = std::min(start_s + 1, d_seed.motion.t);
        knots.erase(knots.begin(), std::find_if(knots.begin(), knots.end(), [&](const Knot& knot) {
                        return knot.motion.t >= seam_s;
                    }));
        knots.insert(knots.begin(), again.begin(),
                     std::find_if(again.begin(), again.end(),
                                  [&](const Knot& knot) { return knot.motion.t >= seam_s; }));
    }
    return {knots, std::move(d_forth)};
}

} // namespace gr::deepspace
