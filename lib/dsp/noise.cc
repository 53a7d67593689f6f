#include "dsp/noise.h"

#include <cstring>

namespace gr::deepspace
{

// Box-Muller, with the logarithm and the circle written as series so that the loop vectorises.
DEEPSPACE_SIMD void add_noise(cf* samples, size_t n, double power, std::uint64_t seed,
                              std::uint64_t first)
{
    const auto scale = float(power);
    auto* parts = reinterpret_cast<float*>(samples);
    for (size_t i = 0; i < n; ++i) {
        const std::uint64_t bits = random_bits(seed, first + i);
        const float uniform = (float(std::int32_t(bits >> 33)) + 0.5f) * 0x1p-31f;
        std::int32_t word;
        std::memcpy(&word, &uniform, sizeof word);
        const std::int32_t exponent = (word - 0x3F3504F3) >> 23; // mantissa within sqrt 2 of 1
        word -= exponent * (1 << 23);
        float mantissa;
        std::memcpy(&mantissa, &word, sizeof mantissa);
        const float s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
        const float log =
            exponent * 0.69314718f + 2 * s * (1 + s2 * (1 / 3.f + s2 * (0.2f + s2 / 7)));
        const float radius = std::sqrt(std::abs(scale * log));

        const float a = float(std::int32_t(bits)) * float(pi / 4) * 0x1p-31f, a2 = a * a;
        const float sine = a * (1 - a2 / 6 * (1 - a2 / 20 * (1 - a2 / 42)));
        const float cosine = 1 - a2 / 2 * (1 - a2 / 12 * (1 - a2 / 30 * (1 - a2 / 56)));
        const float sine2 = 2 * sine * cosine, cosine2 = cosine * cosine - sine * sine;
        parts[2 * i] += radius * (cosine2 * cosine2 - sine2 * sine2);
        parts[2 * i + 1] += radius * 2 * sine2 * cosine2;
    }
}

} // namespace gr::deepspace
