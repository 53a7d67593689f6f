#include "tones/tone_filters.h"

namespace gr::deepspace
{
namespace
{

constexpr double noise_memory_cells = 1250; // which give the noise within 3%

// A small plan is measured with spare filters beyond it, so that the noise can be estimated.
size_t filter_count(const tone_plan& plan)
{
    constexpr size_t group = ToneFilters::group;
    return (plan.count + group - 1) / group * group;
}

} // namespace

const tone_plan& checked(const tone_plan& plan, double sample_rate)
{
    positive("sample_rate", sample_rate);
    within("the tone count", plan.count, 2, 4096);
    within("the tone duration in seconds", plan.duration_s, 1, 120);
    within("the modulation index in degrees", plan.mod_index_deg, 1, 89);
    within("the tone spacing in Hz", plan.spacing_hz, 10, 1e9);
    within("the lowest tone in Hz", plan.base_hz, 20, 1e9);
    const double top = plan.base_hz + (plan.count - 1) * plan.spacing_hz;
    require(top < sample_rate / 2, "the highest tone (", top, " Hz) needs a sample rate above ",
            2 * top, " Hz, not ", sample_rate, ": change the tone base, spacing or count");
    return plan;
}

ToneFilters::ToneFilters(const tone_plan& plan, double sample_rate, size_t length)
    : d_plan(plan), d_sample_rate(sample_rate), d_length(length),
      d_upper(length, plan.base_hz / sample_rate, plan.spacing_hz / sample_rate,
              filter_count(plan)),
      d_lower(length, -plan.base_hz / sample_rate, -plan.spacing_hz / sample_rate,
              filter_count(plan)),
      d_upper_noise(filter_count(plan) / group, RunningFloor(noise_memory_cells)),
      d_lower_noise(d_upper_noise)
{
}

void ToneFilters::whiten(std::vector<cf>& side, std::vector<RunningFloor>& noises) const
{
    std::vector<double> levels;
    for (size_t g = 0; g < noises.size(); ++g) {
        float powers[group];
        for (size_t k = 0; k < group; ++k)
            powers[k] = std::norm(side[g * group + k]);
        levels.push_back(noises[g].update({noise_mean(powers, group), group}).density);
    }
    // Beyond a receiver's pass band there is no signal either, so its noise is not blown up.
    const double least = std::max(median(levels) / 2, 1e-34);
    for (size_t k = 0; k < side.size(); ++k)
        side[k] /= float(std::sqrt(std::max(levels[k / group], least)));
    side.resize(d_plan.count);
}

ToneFrame ToneFilters::run(const cf* samples, int64_t first)
{
    const size_t count = filter_count(d_plan);
    ToneFrame frame{std::vector<cf>(count), std::vector<cf>(count)};
    if (std::count(samples, samples + d_length, cf()) > int64_t(0.9 * d_length)) {
        frame.upper.resize(d_plan.count), frame.lower.resize(d_plan.count);
        return frame;
    }
    d_upper.run(samples, frame.upper.data());
    d_lower.run(samples, frame.lower.data());
    whiten(frame.upper, d_upper_noise);
    whiten(frame.lower, d_lower_noise);
    const double t = first / d_sample_rate;
    cd turn = phasor(-d_plan.base_hz * t);
    const cd step = phasor(-d_plan.spacing_hz * t);
    for (int k = 0; k < d_plan.count; ++k, turn *= step) {
        frame.upper[k] *= cf(turn);
        frame.lower[k] = -std::conj(frame.lower[k]) * cf(turn);
    }
    return frame;
}

} // namespace gr::deepspace
