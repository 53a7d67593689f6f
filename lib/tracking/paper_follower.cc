#include "tracking/paper_follower.h"

#include "dsp/statistics.h"

#include <Eigen/LU>

namespace gr::deepspace
{

search_config tracking_search(const Stage& stage, double sample_rate)
{
    search_config config;
    config.sample_rate = sample_rate;
    config.resolution_hz = stage.resolution_hz;
    config.periodograms = int(std::lround(stage.detection_s * stage.resolution_hz));
    config.min_freq_hz = -stage.track_freq_hz;
    config.max_freq_hz = stage.track_freq_hz;
    config.max_rate_hz_s = stage.track_rate_hz_s;
    config.rate_step_hz_s = stage.track_rate_step_hz_s;
    config.max_accel_hz_s2 = 3 * stage.accel_walk_hz_s2;
    config.threads = 1;
    return config;
}

PaperFollower::PaperFollower(const View& view, const Detection& detection, const Schedule& schedule)
    : d_view(view), d_schedule(schedule),
      d_state(detection.motion.freq, detection.motion.rate, detection.motion.accel),
      d_last(detection.motion), d_next(std::llround(detection.motion.t * view.sample_rate()))
{
    use(&stages()[detection.row]);
    const double cell = d_stage->resolution_hz;
    d_covariance = Eigen::Vector3d(square(cell / 3), square(cell / d_stage->detection_s),
                                   square(6 * d_stage->accel_walk_hz_s2))
                       .asDiagonal();
}

void PaperFollower::use(const Stage* stage)
{
    if (stage && stage != d_stage) {
        d_stage = stage;
        d_search.emplace(tracking_search(*stage, d_view.sample_rate()));
    }
}

void PaperFollower::update(int64_t centre)
{
    const double t = centre / d_view.sample_rate(), dt = t - d_last.t;
    const Stage& stage = *d_stage;
    Eigen::Matrix3d step;
    step << 1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1;
    const Eigen::Vector3d walk(dt * dt / 6, dt / 2, 1);
    d_state = step * d_state;
    d_covariance = step * d_covariance * step.transpose() +
                   walk * walk.transpose() * (square(stage.accel_walk_hz_s2) * dt);

    const size_t n = d_search->samples_needed();
    const auto lines = d_search->candidates(d_view.read(centre - n / 2, n).data(), 1, 0,
                                            {0, 0, d_state[0], d_state[1], d_state[2]});
    const double gate =
        std::min(stage.resolution_hz + 3 * std::sqrt(d_covariance(0, 0)), 5 * stage.resolution_hz);
    const bool hit = !lines.empty() && std::abs(lines[0].freq_hz - d_state[0]) < gate;
    const int segments = int(std::lround(stage.detection_s * stage.resolution_hz));
    const double share = stage.update_s / stage.detection_s; // overlapped windows share evidence
    const double nats = hit ? tail_nats(lines[0].power, segments) - d_search->log_cells() : -3;
    d_score += share * (hit ? nats + 0.5 : nats);

    Knot knot;
    knot.locked = hit;
    knot.tone_resolution_hz = stage.tone_resolution_hz;
    if (hit) {
        const double freq_variance = square(stage.resolution_hz / 5);
        const Eigen::Vector2d variances(freq_variance,
                                        12 * freq_variance / square(stage.detection_s));
        const Eigen::Matrix2d spread =
            d_covariance.topLeftCorner<2, 2>() + Eigen::Matrix2d(variances.asDiagonal());
        const Eigen::Matrix<double, 3, 2> gain = d_covariance.leftCols<2>() * spread.inverse();
        d_state +=
            gain * (Eigen::Vector2d(lines[0].freq_hz, lines[0].rate_hz_s) - d_state.head<2>());
        d_covariance -= gain * spread * gain.transpose();
        knot.cn0_hz = from_db(lines[0].cn0_dbhz);
    } else if (!d_knots.empty()) {
        knot.cn0_hz = d_knots.back().cn0_hz;
    }
    const double freq = hit ? lines[0].freq_hz : d_state[0];
    const double phase =
        d_last.phase + dt * (d_last.freq + freq) / 2 + dt * dt * (d_last.rate - d_state[1]) / 12;
    d_last = knot.motion = {t, phase, freq, d_state[1], d_state[2]};
    d_knots.push_back(knot);

    if (d_score > d_peak)
        d_peak = d_score, d_sure = d_knots.size();
    d_ended = d_score < d_peak - 6 || (d_knots.size() - d_sure) * share > 5;
}

void PaperFollower::advance(int64_t end, bool final)
{
    const double rate = d_view.sample_rate();
    // At an edge of the recording the windows may hang over it by a quarter.
    while (!d_ended && d_next + int64_t(d_search->samples_needed() / (final ? 4 : 2)) <= end) {
        update(d_next);
        use(d_schedule.at(d_view.backwards ? -d_last.t : d_last.t));
        d_next += std::llround(d_stage->update_s * rate);
    }
    if (final && !d_ended && d_sure > 0 && d_sure + 2 > d_knots.size()) {
        Knot last = d_knots.back();
        last.motion = last.motion.at(end / rate);
        d_knots.push_back(last);
        d_sure = d_knots.size();
    }
    d_ended |= final;
}

Knots PaperFollower::take()
{
    if (d_sure < 2 && !d_ended)
        return {};
    const size_t count = d_ended ? d_sure : d_sure - 1; // the last waits, to reach the edge
    Knots sure(d_knots.begin(), d_knots.begin() + count);
    d_knots.erase(d_knots.begin(), d_knots.begin() + count);
    d_sure -= count;
    return sure;
}

} // namespace gr::deepspace
