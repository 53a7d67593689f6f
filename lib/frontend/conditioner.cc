#include "frontend/conditioner.h"

#include "dsp/oscillator.h"
#include "frontend/gain_step.h"

#include <cstring>
#include <numeric>

namespace gr::deepspace
{
namespace
{

// The blanker is a greatest-of CFAR detector. Its reference is the median of the segments before
// or of those after, so the edge of a signal is kept, and what lasts under four segments goes.
constexpr double segment_s = 0.002;
constexpr size_t shortest_segment = 64; // samples, which give its level within 0.5 dB
constexpr size_t reference_segments = 9;
// Over the mean power. Complex and real Gaussian noise pass these once in 10^7 samples.
constexpr float complex_threshold = 16, real_threshold = 29;
// Pulses raise a segment's mean but hardly its geometric mean. In noise the two are at most 3.6
// apart, so the mean is held under this many times the geometric mean.
constexpr float most_crest = 4;
constexpr int64_t guard_samples = 3; // either side: a burst of noise has its own quiet samples

// For x = s + g conj(s), the mean of x^2 over the mean power is 2g, as s itself is circular. The
// differences of the samples are measured, which leaves out DC and a carrier near 0 Hz.
constexpr double image_memory = 1 << 22; // samples, which measure it to -70 dB
constexpr double image_significance = 8; // standard deviations
constexpr double worst_image = 0.16;     // -16 dB; anything more improper is a real signal

// An AGC's step is undone from this ratio of powers up; the loops follow a smaller one themselves.
constexpr float least_gain_step = 3;
// A gain this near 1 is what is left of steps that cancel. Beyond the limit it starts again too.
constexpr float unit_gain_tolerance = 0.15f, gain_limit = 1e6f;

struct Sums {
    float power = 0, quadrature = 0, peak = 0, log_bits = 0, heard = 0;
    float step_re = 0, step_im = 0, step_power = 0;
};

DEEPSPACE_SIMD Sums sums_of(const cf* samples, size_t n)
{
    const auto* x = reinterpret_cast<const float*>(samples);
    float power = 0, quadrature = 0, peak = 0, log_bits = 0, heard = 0;
#pragma omp simd reduction(+ : power, quadrature, log_bits, heard) reduction(max : peak)
    for (size_t i = 0; i < n; ++i) {
        const float q = x[2 * i + 1] * x[2 * i + 1], p = x[2 * i] * x[2 * i] + q;
        std::int32_t bits; // of a float, nearly its logarithm
        std::memcpy(&bits, &p, sizeof bits);
        power += p, quadrature += q, peak = p > peak ? p : peak;
        log_bits += float(bits), heard += p > 0 ? 1.f : 0.f;
    }
    float re = 0, im = 0, step_power = 0;
#pragma omp simd reduction(+ : re, im, step_power)
    for (size_t i = 0; i < n / 2; ++i) {
        const float a = x[4 * i + 2] - x[4 * i], b = x[4 * i + 3] - x[4 * i + 1];
        re += a * a - b * b, im += 2 * a * b, step_power += a * a + b * b;
    }
    return {power, quadrature, peak, log_bits, heard, re, im, step_power};
}

DEEPSPACE_SIMD void subtract_image(cf* samples, size_t n, cf gain)
{
    auto* x = reinterpret_cast<float*>(samples);
    const float c = gain.real(), s = gain.imag();
#pragma omp simd
    for (size_t i = 0; i < n; ++i) {
        const float re = x[2 * i], im = x[2 * i + 1];
        x[2 * i] = re - (c * re + s * im), x[2 * i + 1] = im - (s * re - c * im);
    }
}

} // namespace

Conditioner::Conditioner(double sample_rate)
    : d_length(std::max(shortest_segment,
                        size_t(segment_s * within("sample_rate", sample_rate, 1e-3, 1e10))))
{
}

void Conditioner::push(const cf* samples, size_t n)
{
    d_history.store(
        n, [&](size_t done, cf* out, size_t count) { std::copy_n(samples + done, count, out); });
    while (d_history.stored() - d_measured >= int64_t(d_length)) {
        measure(d_length);
        if (d_segments.size() > d_next + reference_segments) {
            level_gain_step();
            release();
        }
    }
}

void Conditioner::finish()
{
    if (d_history.stored() > d_measured)
        measure(d_history.stored() - d_measured);
    while (d_next < d_segments.size())
        release();
    d_history.close();
}

void Conditioner::measure(size_t n)
{
    if (d_gain != 1)
        d_history.each_span(d_measured, n, [&](size_t, cf* samples, size_t count) {
            scale(samples, count, d_gain);
        });
    Segment segment{};
    double power = 0, quadrature = 0, log_bits = 0, heard = 0;
    d_history.each_span(d_measured, n, [&](size_t, cf* samples, size_t count) {
        Sums s = sums_of(samples, count);
        if (!(s.power < 1e24f)) {
            zero_non_finite(samples, count);
            s = sums_of(samples, count);
        }
        power += s.power, quadrature += s.quadrature, log_bits += s.log_bits, heard += s.heard;
        segment.peak = std::max(segment.peak, s.peak);
        segment.improper += cd(s.step_re, s.step_im), segment.power += s.step_power;
    });
    if (heard > 0) {
        const auto bits = std::int32_t(log_bits / heard);
        float geometric_mean;
        std::memcpy(&geometric_mean, &bits, sizeof bits);
        segment.limit = std::min(float(power / heard), most_crest * geometric_mean) *
                        (quadrature > 0 ? complex_threshold : real_threshold);
    }
    segment.is_complex = quadrature > 0;
    d_segments.push_back(segment);
    d_measured += n;
}

float Conditioner::limit_beside(size_t first, size_t end) const
{
    float limits[reference_segments + 1] = {};
    size_t count = 0;
    for (size_t i = first; i < std::min(end, d_segments.size()); ++i)
        limits[count++] = d_segments[i].limit;
    std::nth_element(limits, limits + count / 2, limits + count);
    return limits[count / 2];
}

// Looks for a step in the two segments after the next, between the levels on either side. The level
// of real samples is left alone, since it may be an FM receiver's hiss that comes and goes.
void Conditioner::level_gain_step()
{
    const auto [first, last] = std::minmax(d_segments.front().limit, d_segments.back().limit);
    if (last <= 2 * first || !d_segments[0].is_complex)
        return;
    const auto by_level = [](const Segment& a, const Segment& b) { return a.limit < b.limit; };
    const auto next = d_segments.begin() + d_next;
    const auto before = std::minmax_element(d_segments.begin(), next + 1, by_level);
    const auto after = std::minmax_element(next + 2, d_segments.end(), by_level);
    const bool rises = before.second->limit < after.first->limit / 2 && before.first->limit > 0;
    const bool falls = after.second->limit < before.first->limit / 2 && after.first->limit > 0;
    if (!rises && !falls)
        return;
    const auto mean_limit = [](auto from, auto to) {
        const auto add = [](double sum, const Segment& segment) { return sum + segment.limit; };
        return std::accumulate(from, to, 0.0, add) / (to - from);
    };
    const double ratio =
        mean_limit(next + 3, d_segments.end()) / mean_limit(d_segments.begin(), next + 1);
    if (std::max(ratio, 1 / ratio) < least_gain_step)
        return;
    const int64_t edge = d_history.end();
    const auto step = find_gain_step(d_history.read(edge, 4 * d_length), d_length, ratio);
    if (!step)
        return;

    float gain = d_gain / std::sqrt(ratio);
    if (std::abs(gain - 1) < unit_gain_tolerance || std::max(gain, 1 / gain) > gain_limit)
        gain = 1;
    const int64_t at = edge + *step, end = d_measured;
    d_history.each_span(at, end - at, [&](size_t, cf* values, size_t count) {
        scale(values, count, gain / d_gain);
    });
    d_segments.resize(d_next); // and those are measured again, as they now are
    d_gain = 1;
    for (d_measured = edge; d_measured < end;)
        measure(d_length);
    d_gain = gain;
}

void Conditioner::release()
{
    const Segment& segment = d_segments[d_next];
    const int64_t first = d_history.end(), end = std::min<int64_t>(first + d_length, d_measured);
    const auto is_passed = [&](const Segment& before) { return segment.peak > before.limit; };
    float limit = d_segments[0].limit; // as a rule, no median need be taken
    if (d_next == 0 || std::any_of(d_segments.begin(), d_segments.begin() + d_next, is_passed))
        limit = limit_beside(0, d_next);
    if (segment.peak > limit)
        limit = std::max(limit, limit_beside(d_next + 1, d_next + 1 + reference_segments));
    if (limit == 0) // silence either side says nothing
        limit = segment.limit;

    if (segment.peak > limit || d_blank_until > first) {
        d_history.each_span(first, end - first, [&](size_t done, cf* samples, int64_t count) {
            for (int64_t i = 0, at = first + done; i < count; ++i, ++at) {
                if (std::norm(samples[i]) > limit) {
                    std::fill(samples + std::max<int64_t>(i - guard_samples, 0), samples + i, cf());
                    d_blank_until = at + 1 + guard_samples;
                }
                if (at < d_blank_until)
                    samples[i] = 0;
            }
        });
    } else {
        const double kept = 1 - std::min(d_length / image_memory, 0.5);
        d_improper = kept * d_improper + segment.improper;
        d_power = kept * d_power + segment.power;
        d_count = kept * d_count + (segment.power > 0) * (end - first) / 2.0;
    }
    const cd gain = d_improper / (2 * d_power + 1e-300);
    if (2 * std::norm(gain) * d_count > square(image_significance) / 2 &&
        std::norm(gain) < square(worst_image))
        d_history.each_span(first, end - first, [&](size_t, cf* samples, size_t count) {
            subtract_image(samples, count, cf(gain));
        });

    d_history.release(end);
    if (d_next < reference_segments)
        ++d_next;
    else
        d_segments.pop_front();
}

} // namespace gr::deepspace
