#include "frontend/timeline.h"

#include <cstring>

#include "dsp/oscillator.h"

namespace gr::deepspace
{
namespace
{

constexpr double longest_gap_s = 600;    // beyond this, or backwards, the radio's clock was set
constexpr int64_t shortest_silence = 64; // samples; a small ADC gives shorter runs of zeros
// A radio rounds its rate by less than this, and a resampler worth having changes it by more.
constexpr double rounding_tolerance = 0.01;
constexpr double widest_ratio = 16;

DEEPSPACE_SIMD bool all_ordinary(const float* parts, size_t n, float limit)
{
    // Without their signs, floats are ordered as their bits are, with NaN above them all.
    using Pair = std::uint64_t __attribute__((aligned(4), may_alias));
    const auto* samples = reinterpret_cast<const Pair*>(parts);
    std::uint32_t bits;
    std::memcpy(&bits, &limit, sizeof bits);
    constexpr std::uint64_t both = 0x100000001, signs = both << 31;
    const std::uint64_t room = signs - bits * both;
    std::uint64_t over = 0, zero = 0;
#pragma omp simd reduction(| : over, zero)
    for (size_t i = 0; i < n; ++i) {
        const std::uint64_t sizes = samples[i] & ~signs;
        over |= sizes + room, zero |= sizes - 1;
    }
    return !(over & signs) && !(zero >> 63);
}

} // namespace

Timeline::Timeline(double sample_rate, double full_scale, const std::string& rate_tags)
    : d_sample_rate(positive("sample_rate", sample_rate)), d_actual_rate(sample_rate),
      d_full_scale(within("full_scale", full_scale, 0, 1e12) > 0 ? full_scale : 1e12),
      d_rate_tags(rate_tags)
{
    require(rate_tags == "check" || rate_tags == "slower" || rate_tags == "follow", "rate_tags: '",
            rate_tags, "' is not allowed; use check, slower, follow");
}

void Timeline::set_time(int64_t seconds, double fraction)
{
    if (!d_start)
        d_start = {seconds, fraction - elapsed_s()};
    const double late_s = (seconds - d_start->first) + (fraction - d_start->second) -
                          d_clock_steps_s - elapsed_s() - d_owed / d_actual_rate;
    if (!std::isfinite(late_s))
        return;
    if (late_s > longest_gap_s || late_s * d_actual_rate < -2) {
        d_clock_steps_s += late_s;
        ++d_faults.clock_steps;
    } else if (const auto missing = std::llround(late_s * d_actual_rate); missing > 0) {
        d_owed += missing;
        d_faults.dropped += missing;
    }
}

bool Timeline::set_rate(double tagged_rate, std::vector<cf>& out)
{
    if (!(tagged_rate > 0 && std::isfinite(tagged_rate)))
        return true;
    if (!d_tag_scale) { // later tags are as stale as the first, so they give the change of rate
        const double excess = tagged_rate / d_sample_rate - 1;
        const bool stale =
            d_rate_tags != "follow" &&
            (d_rate_tags == "slower" ? excess : std::abs(excess)) > rounding_tolerance;
        d_tag_scale = stale ? d_sample_rate / tagged_rate : 1;
        if (stale)
            return false;
    }
    const double rate = tagged_rate * *d_tag_scale, step = rate / d_sample_rate;
    if (step <= 1 / widest_ratio || step >= widest_ratio ||
        std::abs(rate / d_actual_rate - 1) < 1e-12)
        return true;
    flush_filter(out);
    d_rate_since_s = elapsed_s();
    d_taken = 0;
    d_actual_rate = rate;
    if (!d_resampler)
        d_resampler.emplace();
    // The interpolator is flat to 0.4 of the output's rate, and 0.6 is what would fold onto that.
    if (step > 1 + rounding_tolerance)
        d_anti_alias.emplace(1, low_pass(0.4 / step, std::min(0.6 / step, 0.5), 60));
    return true;
}

void Timeline::flush_filter(std::vector<cf>& out)
{
    if (!d_anti_alias)
        return;
    std::vector<cf> tail;
    d_anti_alias->finish(tail);
    d_anti_alias.reset();
    d_resampler->push(tail.data(), tail.size(), d_actual_rate / d_sample_rate, out);
}

void Timeline::set_centre(double centre_hz)
{
    if (!std::isfinite(centre_hz))
        return;
    d_first_centre_hz = d_first_centre_hz.value_or(centre_hz);
    d_faults.retunes += centre_hz - *d_first_centre_hz != d_offset_hz;
    d_offset_hz = centre_hz - *d_first_centre_hz;
}

void Timeline::count_faults(std::vector<cf>& samples)
{
    if (all_ordinary(reinterpret_cast<float*>(samples.data()), samples.size(), d_full_scale)) {
        d_zero_run = 0;
        return;
    }
    for (cf& x : samples) {
        const float a = std::abs(x.real()), b = std::abs(x.imag());
        d_zero_run = a + b == 0 ? d_zero_run + 1 : 0;
        if (d_zero_run >= shortest_silence)
            d_faults.silent += d_zero_run == shortest_silence ? shortest_silence : 1;
        if (!(a < 1e12f && b < 1e12f))
            x = 0, ++d_faults.not_finite;
        else if (std::max(a, b) >= float(d_full_scale))
            ++d_faults.clipped;
    }
}

void Timeline::emit(std::vector<cf>& samples, std::vector<cf>& out)
{
    if (d_offset_hz != 0)
        derotate(samples.data(), samples.data(), samples.size(), {0, 0, -d_offset_hz}, elapsed_s(),
                 d_actual_rate);
    d_taken += samples.size();
    if (d_anti_alias) {
        std::vector<cf> filtered;
        d_anti_alias->push(samples.data(), samples.size(), filtered);
        samples.swap(filtered);
    }
    if (d_resampler)
        d_resampler->push(samples.data(), samples.size(), d_actual_rate / d_sample_rate, out);
    else
        out.swap(samples);
}

bool Timeline::fill_gap(size_t most, std::vector<cf>& out)
{
    if (d_owed == 0)
        return false;
    std::vector<cf> zeros(std::min<int64_t>(most, d_owed));
    d_owed -= zeros.size();
    emit(zeros, out);
    return true;
}

bool Timeline::passes(const cf* in, size_t n)
{
    if (d_resampler || d_offset_hz != 0 ||
        !all_ordinary(reinterpret_cast<const float*>(in), n, d_full_scale))
        return false;
    d_faults.samples += n, d_taken += n, d_zero_run = 0;
    return true;
}

void Timeline::push(const cf* in, size_t n, std::vector<cf>& out)
{
    std::vector<cf> samples(in, in + n);
    d_faults.samples += n;
    count_faults(samples);
    emit(samples, out);
}

void Timeline::finish(std::vector<cf>& out)
{
    flush_filter(out);
    if (d_resampler)
        d_resampler->finish(d_actual_rate / d_sample_rate, out);
}

} // namespace gr::deepspace
