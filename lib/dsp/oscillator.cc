#include "dsp/oscillator.h"

#include <volk/volk.h>

namespace gr::deepspace
{
namespace
{

constexpr size_t lanes = 16;
constexpr size_t longest_piece = 1024; // float recurrences hold -90 dB over this many samples

// Writes n samples of a linear chirp, rounded up to whole lanes. Units are cycles and samples.
DEEPSPACE_SIMD void chirp(cf* out, size_t n, double phase, double freq, double rate)
{
    float re[lanes], im[lanes], step_re[lanes], step_im[lanes];
    cd value = phasor(phase), turn = phasor(freq + rate / 2), step = phasor(lanes * freq);
    cd bend = 1, step_bend = 1, leap = 1;
    if (rate != 0) {
        step *= phasor(rate * lanes * lanes / 2);
        bend = phasor(rate);
        step_bend = phasor(rate * lanes);
        leap = phasor(rate * lanes * lanes);
    }
    for (size_t k = 0; k < lanes; ++k) {
        re[k] = value.real(), im[k] = value.imag();
        step_re[k] = step.real(), step_im[k] = step.imag();
        value *= turn, turn *= bend, step *= step_bend;
    }
    // leap - 1 keeps its precision in a float, where leap itself would round to 1.
    const float leap_re = leap.real() - 1, leap_im = leap.imag();
    auto* parts = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < n; i += lanes, parts += 2 * lanes) {
#pragma omp simd
        for (size_t k = 0; k < lanes; ++k) {
            const float a = re[k], b = im[k], c = step_re[k], d = step_im[k];
            parts[2 * k] = a, parts[2 * k + 1] = b;
            re[k] = a * c - b * d, im[k] = a * d + b * c;
            step_re[k] = c + (c * leap_re - d * leap_im);
            step_im[k] = d + (c * leap_im + d * leap_re);
        }
    }
}

// Calls use(first, count, wave) over pieces short enough for the acceleration not to matter.
template <class Use>
void each_piece(size_t n, const Motion& motion, double t0, double sample_rate, Use use)
{
    alignas(64) float storage[2 * (longest_piece + lanes)];
    auto* wave = reinterpret_cast<cf*>(storage);
    const auto piece = motion.accel == 0
                           ? longest_piece
                           : size_t(std::clamp(sample_rate * 0.02, 1.0, double(longest_piece)));
    for (size_t first = 0; first < n; first += piece) {
        const size_t count = std::min(piece, n - first);
        const Motion m = motion.at(t0 + first / sample_rate);
        chirp(wave, count, m.phase, m.freq / sample_rate, m.rate / square(sample_rate));
        use(first, count, wave);
    }
}

} // namespace

void oscillate(cf* out, size_t n, const Motion& motion, double t0, double sample_rate)
{
    each_piece(n, motion, t0, sample_rate, [&](size_t first, size_t count, const cf* wave) {
        std::copy_n(wave, count, out + first);
    });
}

void derotate(const cf* in, cf* out, size_t n, const Motion& motion, double t0, double sample_rate)
{
    each_piece(n, -motion, t0, sample_rate, [&](size_t first, size_t count, const cf* wave) {
        volk_32fc_x2_multiply_32fc(out + first, in + first, wave, count);
    });
}

void add_line(cf* sum, size_t n, float amplitude, const Motion& motion, double t0,
              double sample_rate)
{
    each_piece(n, motion, t0, sample_rate, [&](size_t first, size_t count, const cf* wave) {
        for (size_t i = 0; i < count; ++i)
            sum[first + i] += amplitude * wave[i];
    });
}

DEEPSPACE_SIMD void integrate_and_dump(const cf* in, size_t length, size_t count, cf* out)
{
    const auto* parts = reinterpret_cast<const float*>(in);
    if (length < 32) { // too short for the wide loop: two samples at a time
        using Two = float __attribute__((vector_size(16), aligned(4), may_alias));
        for (size_t k = 0; k < count; ++k, in += length) {
            Two sum = {};
            for (size_t i = 0; i + 1 < length; i += 2)
                sum += *reinterpret_cast<const Two*>(in + i);
            out[k] = cf(sum[0] + sum[2], sum[1] + sum[3]) + (length % 2 ? in[length - 1] : cf());
        }
        return;
    }
    for (size_t k = 0; k < count; ++k, parts += 2 * length) {
        float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (size_t i = 0; i < length; ++i)
            re += parts[2 * i], im += parts[2 * i + 1];
        out[k] = {re, im};
    }
}

} // namespace gr::deepspace
