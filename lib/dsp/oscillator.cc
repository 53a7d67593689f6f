#include "dsp/oscillator.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t longest_piece = 2048;   // samples over which 32 bits of frequency hold -110 dB
constexpr double longest_bend_s = 0.02;  // over which an acceleration can be left out
constexpr double most_sag = 2e-6;        // cycles between a chirp and its chord: -100 dB
constexpr int lanes = 32;                // phasors that turn side by side
constexpr size_t fewest_steady_sums = 4; // that repay a table of weights

std::uint32_t fixed_point(double cycles)
{
    return std::uint32_t(int64_t(wrap(cycles) * 0x1p32));
}

// Calls use(i, cosine, sine) for each sample. No sample depends on the last, so the loop vectorises
// and a short call costs no setting up. The series are of the half angle, and hold -100 dB.
template <class Use>
void by_series(int count, const Motion& m, double dt, Use use)
{
    const std::uint32_t phase = fixed_point(m.phase), step = fixed_point(m.freq * dt);
    const auto bend = float(m.rate * dt * dt / 2);
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        constexpr float rounder = 0x1.8p23f;
        const float cycles =
            float(std::int32_t(phase + step * std::uint32_t(i))) * 0x1p-32f + bend * (i * i);
        const float a = float(pi) * (cycles - ((cycles + rounder) - rounder)), q = a * a;
        const float s =
            a * (1 + q * (-1 / 6.f + q * (1 / 120.f + q * (-1 / 5040.f + q * (1 / 371000.f)))));
        const float c =
            1 + q * (-0.5f + q * (1 / 24.f + q * (-1 / 720.f + q * (1 / 40320.f - q * 2.706e-7f))));
        use(i, c * c - s * s, 2 * s * c);
    }
}

// The same at a steady frequency, by turning a row of phasors: a quarter of the work.
template <class Use>
void by_rotation(int count, const Motion& m, double dt, Use use)
{
    alignas(64) float c[lanes], s[lanes];
    by_series(lanes, m, dt, [&](int i, float cosine, float sine) { c[i] = cosine, s[i] = sine; });
    const auto turn = cf(phasor(lanes * m.freq * dt));
    const float a = turn.real(), b = turn.imag();
    size_t first = 0;
    for (; first + lanes <= size_t(count); first += lanes) {
#pragma omp simd
        for (size_t i = 0; i < lanes; ++i) {
            const float cosine = c[i], sine = s[i];
            use(first + i, cosine, sine);
            c[i] = cosine * a - sine * b, s[i] = sine * a + cosine * b;
        }
    }
#pragma omp simd
    for (size_t i = 0; i < count - first; ++i)
        use(first + i, c[i], s[i]);
}

template <class Use>
void each_phasor(size_t n, const Motion& motion, double t0, double sample_rate, Use use)
{
    const double dt = 1 / sample_rate;
    const double most = motion.accel == 0
                            ? longest_piece
                            : std::clamp<double>(sample_rate * longest_bend_s, 1, longest_piece);
    for (size_t first = 0, count; first < n; first += count) {
        Motion m = motion.at(t0 + first * dt);
        const auto from_first = [&](size_t i, float c, float s) { use(first + i, c, s); };
        const double straight = sample_rate * std::sqrt(8 * most_sag / (std::abs(m.rate) + 1e-30));
        count = size_t(std::min<double>(most, n - first));
        if (std::min<double>(count, straight) < 3 * lanes) {
            by_series(count, m, dt, from_first);
        } else {
            count = straight < count ? size_t(straight / lanes) * lanes : count;
            m.freq += m.rate * count * dt / 2, m.rate = 0;
            by_rotation(count, m, dt, from_first);
        }
    }
}

} // namespace

DEEPSPACE_SIMD void oscillate(cf* out, size_t n, const Motion& motion, double t0,
                              double sample_rate)
{
    auto* to = reinterpret_cast<float*>(out);
    each_phasor(n, motion, t0, sample_rate,
                [=](size_t i, float c, float s) { to[2 * i] = c, to[2 * i + 1] = s; });
}

DEEPSPACE_SIMD void derotate(const cf* in, cf* out, size_t n, const Motion& motion, double t0,
                             double sample_rate)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    each_phasor(n, motion, t0, sample_rate, [=](size_t i, float c, float s) {
        const float re = from[2 * i], im = from[2 * i + 1];
        to[2 * i] = re * c + im * s, to[2 * i + 1] = im * c - re * s;
    });
}

DEEPSPACE_SIMD void add_line(cf* sum, size_t n, float amplitude, const Motion& motion, double t0,
                             double sample_rate)
{
    auto* to = reinterpret_cast<float*>(sum);
    each_phasor(n, motion, t0, sample_rate, [=](size_t i, float c, float s) {
        to[2 * i] += amplitude * c, to[2 * i + 1] += amplitude * s;
    });
}

DEEPSPACE_SIMD void integrate_and_dump(const cf* in, size_t length, size_t count, cf* out)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    if (length <= 4) // across the sums
        return with_constant<4>(length, [=](auto each) {
#pragma omp simd
            for (size_t k = 0; k < count; ++k) {
                float re = 0, im = 0;
                for (size_t i = 0; i < each; ++i)
                    re += from[2 * (k * each + i)], im += from[2 * (k * each + i) + 1];
                to[2 * k] = re, to[2 * k + 1] = im;
            }
        });
    using Two = float __attribute__((vector_size(16), aligned(4), may_alias));
    using Four = float __attribute__((vector_size(32), aligned(4), may_alias));
    for (size_t k = 0; k < count; ++k, in += length) { // along each
        Four a = {}, b = {};
        size_t i = 0;
        for (; i + 8 <= length; i += 8)
            a += *reinterpret_cast<const Four*>(in + i),
                b += *reinterpret_cast<const Four*>(in + i + 4);
        a += b;
        Two sum =
            __builtin_shufflevector(a, a, 0, 1, 2, 3) + __builtin_shufflevector(a, a, 4, 5, 6, 7);
        for (; i + 2 <= length; i += 2)
            sum += *reinterpret_cast<const Two*>(in + i);
        out[k] = cf(sum[0] + sum[2], sum[1] + sum[3]) + (i < length ? in[i] : cf());
    }
}

DEEPSPACE_SIMD void scale(cf* samples, size_t n, float gain)
{
    auto* parts = reinterpret_cast<float*>(samples);
#pragma omp simd
    for (size_t i = 0; i < 2 * n; ++i)
        parts[i] *= gain;
}

// At a steady frequency every sum has the same weights but for a phase, so no sample need be
// turned.
DEEPSPACE_SIMD static void steady_sums(const cf* in, size_t length, size_t count, double freq,
                                       cf* out)
{
    alignas(64) float cosines[2 * longest_piece], sines[2 * longest_piece];
    by_rotation(length, {0, 0, freq}, 1, [&](size_t i, float c, float s) {
        cosines[2 * i] = cosines[2 * i + 1] = c, sines[2 * i] = sines[2 * i + 1] = s;
    });
    using Four = float __attribute__((vector_size(32), aligned(4), may_alias));
    const auto four = [](const float* at) { return *reinterpret_cast<const Four*>(at); };
    for (size_t k = 0; k < count; ++k, in += length) {
        const auto* x = reinterpret_cast<const float*>(in);
        Four a = {}, b = {}, c = {}, d = {};
        size_t i = 0;
        for (; i + 16 <= 2 * length; i += 16) {
            a += four(x + i) * four(cosines + i), c += four(x + i + 8) * four(cosines + i + 8);
            b += four(x + i) * four(sines + i), d += four(x + i + 8) * four(sines + i + 8);
        }
        a += c, b += d;
        float re = a[0] + a[2] + a[4] + a[6] + (b[1] + b[3] + b[5] + b[7]);
        float im = a[1] + a[3] + a[5] + a[7] - (b[0] + b[2] + b[4] + b[6]);
        for (; i < 2 * length; i += 2)
            re += x[i] * cosines[i] + x[i + 1] * sines[i],
                im += x[i + 1] * cosines[i] - x[i] * sines[i];
        out[k] = cf(re, im) / float(length);
    }
}

void mix_and_dump(const cf* in, size_t length, size_t count, const Motion& motion, double t0,
                  double sample_rate, cf* out)
{
    if (length == 1)
        return derotate(in, out, count, motion, t0, sample_rate);
    if (motion.rate == 0 && motion.accel == 0 && count >= fewest_steady_sums &&
        length >= 2 * lanes && length <= longest_piece) {
        steady_sums(in, length, count, motion.freq / sample_rate, out);
        return derotate(out, out, count, motion, t0, sample_rate / length);
    }
    alignas(64) float storage[2 * longest_piece];
    auto* still = reinterpret_cast<cf*>(storage);
    const auto mix = [&](size_t first, size_t n) {
        derotate(in + first, still, n, motion, t0 + first / sample_rate, sample_rate);
    };
    const size_t batch = longest_piece / std::max<size_t>(length, 1);
    for (size_t k = 0; k < count && batch > 0; k += batch) {
        const size_t sums = std::min(batch, count - k);
        mix(k * length, sums * length);
        integrate_and_dump(still, length, sums, out + k);
    }
    for (size_t k = 0; k < count && batch == 0; ++k) {
        cd total;
        for (size_t i = 0; i < length; i += longest_piece) {
            const size_t n = std::min(longest_piece, length - i);
            mix(k * length + i, n);
            integrate_and_dump(still, n, 1, out + k);
            total += out[k];
        }
        out[k] = cf(total);
    }
    scale(out, count, 1.f / length);
}

cd mean_along(const cf* samples, size_t n, const Motion& motion, double sample_rate)
{
    cf mean;
    mix_and_dump(samples, n, n > 0, motion, 0, sample_rate, &mean);
    return mean;
}

} // namespace gr::deepspace
