#include "dsp/interpolator.h"

#include "dsp/statistics.h"

#include <array>

namespace gr::deepspace
{
namespace
{

constexpr int phases = 256;
using Taps = std::array<float, 2 * interpolator_taps>; // each twice, for I and Q

const std::vector<Taps>& bank()
{
    static const auto taps = [] {
        std::vector<Taps> all(phases + 1);
        for (int p = 0; p <= phases; ++p)
            for (int k = 0; k < interpolator_taps; ++k) {
                const double x = k - (interpolator_taps / 2 - 1) - double(p) / phases;
                const double edge = std::sqrt(std::max(0.0, 1 - square(2 * x / interpolator_taps)));
                all[p][2 * k] = all[p][2 * k + 1] =
                    (x == 0 ? 1 : std::sin(pi * x) / (pi * x)) *
                    std::exp(log_bessel_i0(4.5 * edge) - log_bessel_i0(4.5));
            }
        return all;
    }();
    return taps;
}

} // namespace

DEEPSPACE_SIMD void interpolate(const cf* in, double position, double step, size_t count, cf* out)
{
    using Lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
    const Taps* taps = bank().data();
    for (size_t i = 0; i < count; ++i) {
        const double at = position + i * step, whole = std::floor(at);
        const auto* x =
            reinterpret_cast<const Lanes*>(in + int64_t(whole) + 1 - interpolator_taps / 2);
        const auto* h =
            reinterpret_cast<const Lanes*>(taps[int((at - whole) * phases + 0.5)].data());
        const Lanes s = x[0] * h[0] + x[1] * h[1] + x[2] * h[2] + x[3] * h[3];
        out[i] = {(s[0] + s[2]) + (s[4] + s[6]), (s[1] + s[3]) + (s[5] + s[7])};
    }
}

void Resampler::push(const cf* in, size_t n, double step, std::vector<cf>& out)
{
    if (step != d_step)
        d_origin += d_outputs * d_step, d_outputs = 0, d_step = step;
    d_held.insert(d_held.end(), in, in + n);
    const auto position = [&] { return d_origin + d_outputs * step - d_dropped + lead; };
    for (; position() + interpolator_taps / 2 < d_held.size(); ++d_outputs)
        interpolate(d_held.data(), position(), 0, 1, &out.emplace_back());
    const auto used = std::min<int64_t>(int64_t(position()) - lead, d_held.size());
    d_held.erase(d_held.begin(), d_held.begin() + used);
    d_dropped += used;
}

void Resampler::finish(double step, std::vector<cf>& out)
{
    const std::vector<cf> zeros(interpolator_taps / 2);
    push(zeros.data(), zeros.size(), step, out);
}

} // namespace gr::deepspace
