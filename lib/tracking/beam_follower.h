// Runs a Beam over a View: cuts the samples into segments, decides where the carrier ends, and
// smooths the best path a fixed lag behind.
#pragma once

#include "tracking/follower.h"
#include "tracking/smoother.h"
#include "tracking/tone_aid.h"

#include <memory>
#include <utility>

namespace gr::deepspace
{

class BeamFollower : public Follower
{
public:
    BeamFollower(const View& view, const Detection& detection, const FollowerLimits& limits);
    void advance(int64_t end, bool final) override;
    bool ended() const override { return d_ended; }
    double evidence() const override { return d_peak; }
    void set_verified() override { d_verified = true; }
    Line newest() const override
    {
        return {d_beam.best_motion(), d_beam.best().amplitude, d_noise_density};
    }
    void set_window(double min_hz, double max_hz) override
    {
        d_limits.min_freq_hz = min_hz, d_limits.max_freq_hz = max_hz;
    }
    void retry(const Knots& lost, double until_s) override;
    Knots take() override { return std::exchange(d_settled, {}); }
    Knots preview() const override;

private:
    struct Step {
        Segment segment;
        std::vector<Trace> traces;
        Covariance spread; // of the best hypothesis
    };

    double cn0_hz() const { return square(d_beam.best().amplitude) / d_noise_density; }
    bool is_verified() const { return d_verified || d_peak > verification_nats; }
    bool wants_sidebands() const;
    void read_tones(int64_t end);
    // The noise beside a course, in cells of 10 Hz and in those of the shortest segment.
    struct Surroundings {
        NoiseBeside close, far;
        bool is_hump() const;
    };
    Surroundings look_about(const Motion& course, int64_t end, size_t looks) const;
    void look_for_hump(double freq_hz);
    void set_noise(Segment& segment);
    bool step(int64_t end);
    Knots smooth_until(size_t end) const;
    void settle(size_t count);
    void close(bool at_edge, double edge_s);

    View d_view;
    FollowerLimits d_limits;
    Belief d_prior;
    Beam d_beam;
    std::deque<std::shared_ptr<const Step>> d_steps;
    std::shared_ptr<const Step> d_last_settled;
    size_t d_peak_steps = 0; // the steps up to the peak of the evidence
    Knots d_settled;
    int64_t d_next, d_tones_until;
    std::vector<KnownTone> d_tones;
    RunningBeside d_noise, d_close_noise;
    double d_close_density, d_first_density, d_close_look_s;
    double d_noise_density, d_shortest_segment_s, d_score = 0, d_peak = 0, d_peak_t, d_peak_cn0_hz;
    double d_mean_cn0_hz;
    double d_retry_until_s = -INFINITY;
    // On a hump, the noise is louder close to the line than on one side or both.
    bool d_found_on_hump = false;
    double d_last_close_density = INFINITY;
    int d_hump_looks = 0; // in a row
    bool d_ended = false, d_verified = false;
    bool d_scouting = false; // a copy that runs ahead, and never gives up
};

} // namespace gr::deepspace
