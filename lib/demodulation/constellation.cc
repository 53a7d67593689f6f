#include "demodulation/constellation.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_points = 256;       // from one block
constexpr int64_t held_samples = 1 << 19; // more than the clock's loop trails by, in lock

} // namespace

Constellation::Constellation(double sample_rate, double first_s, bool bi_phase, bool residual)
    : d_sample_rate(sample_rate), d_first_s(first_s), d_bi_phase(bi_phase), d_residual(residual)
{
}

void Constellation::add(const cf* samples, size_t n, float gain)
{
    const size_t kept = d_wanted ? std::min<size_t>(n, held_samples) : 0;
    d_skipped += n - kept, samples += n - kept;
    d_samples.forget_before(d_samples.end() - (kept < n ? 0 : held_samples - int64_t(kept)));
    d_samples.store(kept, [&](size_t done, cf* out, size_t count) {
        std::transform(samples + done, samples + done + count, out, [&](cf x) {
            return d_residual ? cf(gain * x.imag(), 1 - gain * x.real()) : gain * x;
        });
    });
    d_samples.release(d_samples.stored());
}

// Sample i is spread over [i - 1/2, i + 1/2).
cf Constellation::integral(double from_s, double to_s) const
{
    const double from = (from_s - d_first_s) * d_sample_rate + 0.5 - d_skipped;
    const double to = from + (to_s - from_s) * d_sample_rate;
    const auto first = int64_t(std::floor(from));
    if (first < d_samples.begin() || to > d_samples.end())
        return NAN;
    cf sum;
    double at = first;
    for (cf x : d_samples.read(first, size_t(std::ceil(to) - first)))
        sum += x * float(std::min(at + 1, to) - std::max(at, from)), ++at;
    return sum;
}

std::vector<cf> Constellation::points(const Dttl::Output& out) const
{
    std::vector<cf> points;
    double soft_power = 0, arm_power = 1e-60;
    const size_t count = out.symbols.size();
    for (size_t k = count - std::min(count, most_points); k < count; ++k) {
        const double start_s = out.first_s + k * out.period_s, half_s = out.period_s / 2;
        const cf arms =
            integral(start_s, start_s + half_s) +
            integral(start_s + half_s, start_s + 2 * half_s) * (d_bi_phase ? -1.f : 1.f);
        if (std::isnan(arms.real()))
            continue;
        points.emplace_back(out.symbols[k], arms.imag());
        soft_power += square(out.symbols[k]), arm_power += square(arms.real());
    }
    const double scale = std::sqrt(soft_power / arm_power);
    for (cf& point : points)
        point.imag(scale * point.imag());
    return points;
}

} // namespace gr::deepspace
