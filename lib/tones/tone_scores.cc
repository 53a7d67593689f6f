#include "tones/tone_scores.h"

#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

// Stronger frames are scaled down to this Es/N0. Otherwise the small ways in which a real tone
// departs from the model would outweigh the timing prior and cut it into pieces.
constexpr double most_snr = 3;
constexpr size_t coherent_errors = 41; // in steps of a quarter of a cycle over one tone
constexpr double folded_cost = 5;      // nats, where the coherent model is there too
constexpr double noise_peak = 12;      // the strongest filter's power seldom passes this in noise

DEEPSPACE_SIMD float peak_power(const float* re, const float* im, const float* re0,
                                const float* im0, size_t n)
{
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (size_t i = 0; i < n; ++i) {
        const float a = re[i] - re0[i], b = im[i] - im0[i], power = a * a + b * b;
        peak = power > peak ? power : peak;
    }
    return peak;
}

} // namespace

ToneScores::ToneScores(const tone_plan& plan, double sample_rate, double frame_s, size_t longest,
                       bool coherent)
    : d_plan(plan), d_sample_rate(sample_rate), d_frame_s(frame_s),
      d_errors(coherent ? coherent_errors : 0)
{
    const size_t cells = d_errors * plan.count;
    require(8.0 * cells * longest < 250e6, plan.count, " tones of ", plan.duration_s,
            " s need more than the limit of 250 MB");
    d_ring.assign(longest + 1,
                  {Aligned<float>(cells), Aligned<float>(cells), std::vector<double>(plan.count)});
}

void ToneScores::add_folded(const std::deque<ToneFrame>& frames, const CarrierState& carrier,
                            double snr, Sums& sums) const
{
    const size_t length = std::clamp<size_t>(
        std::lround(1 / carrier.tone_resolution_hz / d_frame_s), 1, frames.size());
    const size_t first = reach() - (length - 1) / 2;
    const double scale = std::min(1.0, most_snr / snr), side_snr = scale * snr * length / 2;
    const double weight = side_snr / (1 + side_snr), toll = std::log1p(side_snr);
    for (int k = 0; k < d_plan.count; ++k) {
        cf upper, lower;
        for (size_t i = first; i < first + length; ++i)
            upper += frames[i].upper[k], lower += frames[i].lower[k];
        const auto score = [&](cf sum, double offset_hz) {
            const double power = 1 + scale * (std::norm(sum) / length - 1);
            return in_band(carrier.freq_hz + offset_hz) ? weight * power - toll : 0;
        };
        const double tone_hz = d_plan.base_hz + k * d_plan.spacing_hz;
        sums.folded[k] += (score(upper, tone_hz) + score(lower, -tone_hz)) / length;
    }
}

void ToneScores::add_coherent(const ToneFrame& frame, const CarrierState& carrier, double snr,
                              Sums& sums) const
{
    const double capped = std::min(snr, most_snr);
    const float weight = capped / std::sqrt(snr);
    std::vector<cf> combined(d_plan.count);
    for (int k = 0; k < d_plan.count; ++k) {
        const double tone_hz = d_plan.base_hz + k * d_plan.spacing_hz;
        combined[k] = weight * (!in_band(carrier.freq_hz + tone_hz) ? frame.lower[k]
                                : !in_band(carrier.freq_hz - tone_hz)
                                    ? frame.upper[k]
                                    : (frame.upper[k] + frame.lower[k]) * float(M_SQRT1_2));
    }
    for (size_t e = 0, i = 0; e < d_errors; ++e) {
        const double error_hz = (double(e) - d_errors / 2) / (4 * d_plan.duration_s);
        const cf turn(phasor(-error_hz * d_frame_s * d_count));
        for (int k = 0; k < d_plan.count; ++k, ++i) {
            const cf value = combined[k] * turn;
            sums.re[i] += value.real(), sums.im[i] += value.imag();
        }
    }
}

void ToneScores::add(const std::deque<ToneFrame>& frames, const CarrierState& carrier)
{
    Sums& sums = d_ring[(d_count + 1) % d_ring.size()] = now();
    const ToneFrame& frame = frames[reach()];
    float peak = 0;
    for (int k = 0; k < d_plan.count; ++k)
        peak = std::max(peak, std::norm(frame.upper[k]) + std::norm(frame.lower[k]));
    if (carrier.locked && peak > 0) {
        const double snr = std::max(2 * square(sideband_ratio(d_plan)) * carrier.cn0_hz * d_frame_s,
                                    peak - noise_peak - std::log(d_plan.count));
        add_folded(frames, carrier, snr, sums);
        add_coherent(frame, carrier, snr, sums);
        sums.expected += std::min(snr, most_snr);
    }
    ++d_count;
}

// Half the prior lies on no frequency error at all.
double ToneScores::error_cost(size_t error) const
{
    return error == d_errors / 2 ? std::log(2.0) : std::log(2.0 * coherent_errors);
}

// With a Rayleigh amplitude of mean Es/N0 E, a matched sum S scores |S|^2 / (1 + E) - ln(1 + E).
double ToneScores::best(size_t run) const
{
    const Sums &a = ago(run), &b = now();
    const double energy = expected(run);
    double score = -1e300;
    for (int k = 0; k < d_plan.count; ++k)
        score = std::max(score, b.folded[k] - a.folded[k]);
    if (d_errors == 0 || energy == 0)
        return score;
    const auto coherent = [&](size_t first, size_t errors) {
        const size_t i = first * d_plan.count;
        return peak_power(&b.re[i], &b.im[i], &a.re[i], &a.im[i], errors * d_plan.count) /
                   (1 + energy) -
               std::log1p(energy) - error_cost(first);
    };
    return std::max({score - folded_cost, coherent(0, d_errors), coherent(d_errors / 2, 1)});
}

std::vector<double> ToneScores::all(size_t run) const
{
    const Sums &a = ago(run), &b = now();
    const double energy = expected(run), toll = std::log1p(energy);
    std::vector<double> scores(d_plan.count);
    for (int k = 0; k < d_plan.count; ++k)
        scores[k] = b.folded[k] - a.folded[k] - (d_errors ? folded_cost : 0);
    const double negligible = best(run) - 12;
    for (size_t e = 0, i = 0; e < d_errors; ++e) {
        const double cost = toll + error_cost(e);
        for (int k = 0; k < d_plan.count; ++k, ++i) {
            const double score =
                std::norm(cf(b.re[i] - a.re[i], b.im[i] - a.im[i])) / (1 + energy) - cost;
            if (score > negligible)
                scores[k] = log_add(scores[k], score);
        }
    }
    return scores;
}

} // namespace gr::deepspace
