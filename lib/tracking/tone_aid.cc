#include "tracking/tone_aid.h"

namespace gr::deepspace
{
namespace
{

constexpr double frame_s = 0.2;
constexpr double least_power = 13; // noise reaches this in about one search of a hundred

// 1 or 0, for the upper sideband and the lower.
std::pair<float, float> in_band(double carrier_hz, double tone_hz, double sample_rate)
{
    return {carrier_hz + tone_hz<sample_rate / 2, carrier_hz - tone_hz> - sample_rate / 2};
}

// Finds the strongest tone in frames [from, to), then does the same either side of it.
void explain(const std::vector<std::vector<cf>>& sums, size_t from, size_t to, double t0, double dt,
             const tone_plan& plan, std::vector<KnownTone>& found)
{
    float most = least_power;
    size_t start = 0, stop = 0, index = 0;
    for (size_t a = from; a < to; ++a)
        for (size_t b = a + 3; b <= to; ++b) {
            if (a != from && b != to) // a tone outlasts the window, so it reaches one end
                continue;
            for (int k = 0; k < plan.count; ++k) {
                const float power = std::norm(sums[b][k] - sums[a][k]) / (b - a);
                if (power > most)
                    most = power, start = a, stop = b, index = k;
            }
        }
    if (stop == 0)
        return;
    // The upper sideband of j * cos(x) is j * exp(jx) / 2.
    found.push_back({t0 + start * dt, t0 + stop * dt, plan.base_hz + index * plan.spacing_hz,
                     std::arg(sums[stop][index] - sums[start][index]) / two_pi - 0.25});
    explain(sums, from, start, t0, dt, plan, found);
    explain(sums, stop, to, t0, dt, plan, found);
}

} // namespace

std::vector<KnownTone> find_tones(const View& view, const Knots& knots, const tone_plan& plan)
{
    if (knots.size() < 2)
        return {};
    const double rate = view.sample_rate();
    const auto length = size_t(frame_s * rate);
    const auto first = int64_t(std::ceil(knots.front().motion.t * rate));
    const auto frames = size_t((knots.back().motion.t * rate - first) / length);
    const Path path(knots);
    ToneFilters filters(plan, rate, length);
    std::vector<std::vector<cf>> sums{std::vector<cf>(plan.count)};
    for (size_t i = 0; i < frames; ++i) {
        const int64_t at = first + i * length;
        auto samples = view.read(at, length);
        path.derotate(samples, at, rate);
        const ToneFrame frame = filters.run(samples.data(), at);
        sums.push_back(sums.back());
        const double carrier_hz = path.at((at + length / 2) / rate).value_or(Knot()).motion.freq;
        for (int k = 0; k < plan.count; ++k) {
            const auto [upper, lower] =
                in_band(carrier_hz, plan.base_hz + k * plan.spacing_hz, rate);
            sums.back()[k] += (upper * frame.upper[k] + lower * frame.lower[k]) /
                              std::sqrt(std::max(upper + lower, 1.f));
        }
    }
    std::vector<KnownTone> found;
    explain(sums, 0, frames, first / rate, length / rate, plan, found);
    return found;
}

double fold_sidebands(std::vector<cf>& samples, double t0, double sample_rate, double carrier_hz,
                      const KnownTone& tone, const tone_plan& plan)
{
    const auto [above, below] = in_band(carrier_hz, tone.freq_hz, sample_rate);
    const double upper = above * sideband_ratio(plan), lower = below * sideband_ratio(plan);
    const double gain = std::sqrt(1 + square(upper) + square(lower));
    std::vector<cf> wave(samples.size());
    oscillate(wave.data(), wave.size(), {0, tone.phase, tone.freq_hz}, t0, sample_rate);
    const float carrier = 1 / gain, sum = (upper + lower) / gain, excess = (upper - lower) / gain;
    for (size_t i = 0; i < samples.size(); ++i)
        samples[i] *= cf(carrier - excess * wave[i].imag(), -sum * wave[i].real());
    return gain;
}

} // namespace gr::deepspace
