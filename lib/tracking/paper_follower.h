// The tracker of Satorius et al., Fig. 5(b): narrow overlapped searches, each centred on what the
// last ones predict.
#pragma once

#include "acquisition/chirp_search.h"
#include "tracking/follower.h"
#include "tracking/stages.h"

#include <Eigen/Core>

namespace gr::deepspace
{

// The narrow search of a stage, to be centred on a prediction.
search_config tracking_search(const Stage& stage, double sample_rate);

class PaperFollower : public Follower
{
public:
    PaperFollower(const View& view, const Detection& detection, const Schedule& schedule);
    void advance(int64_t end, bool final) override;
    bool ended() const override { return d_ended; }
    double evidence() const override { return d_peak; }
    Line newest() const override { return {d_last}; }
    Knots take() override;
    Knots preview() const override { return {d_knots.begin(), d_knots.begin() + d_sure}; }

private:
    void use(const Stage* stage);
    void update(int64_t centre);

    View d_view;
    const Schedule d_schedule;
    const Stage* d_stage = nullptr;
    std::optional<ChirpSearch> d_search;
    Eigen::Vector3d d_state; // frequency, rate and acceleration, at d_last.t
    Eigen::Matrix3d d_covariance;
    Motion d_last;
    int64_t d_next;
    Knots d_knots;
    size_t d_sure = 0; // knots up to the peak of the evidence
    double d_score = 0, d_peak = 0;
    bool d_ended = false;
};

} // namespace gr::deepspace
