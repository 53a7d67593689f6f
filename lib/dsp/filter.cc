#include "dsp/filter.h"

#include "dsp/statistics.h"

#include <numeric>

namespace gr::deepspace
{

std::vector<float> low_pass(double pass, double stop, double attenuation_db)
{
    const int half = int(std::ceil((attenuation_db - 8) / (28.72 * (stop - pass))));
    const double beta =
        0.5842 * std::pow(attenuation_db - 21, 0.4) + 0.07886 * (attenuation_db - 21);
    std::vector<float> taps;
    for (int n = -half; n <= half; ++n) {
        const double x = pi * (pass + stop) * n;
        taps.push_back((n ? std::sin(x) / x : 1) *
                       std::exp(log_bessel_i0(beta * std::sqrt(1 - square(double(n) / half)))));
    }
    const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
    for (float& tap : taps)
        tap /= sum;
    return taps;
}

DEEPSPACE_SIMD void fir_decimate(const cf* in, const std::vector<float>& taps, size_t step,
                                 size_t count, cf* out)
{
    // With each tap written twice, I and Q go through one real dot product, lane by lane.
    constexpr size_t lanes = 16;
    const size_t whole = 2 * taps.size() / lanes * lanes;
    std::vector<float> doubled(2 * taps.size());
    for (size_t i = 0; i < doubled.size(); ++i)
        doubled[i] = taps[i / 2];
    for (size_t k = 0; k < count; ++k, in += step) {
        const auto* parts = reinterpret_cast<const float*>(in);
        float sums[lanes] = {};
        for (size_t i = 0; i < whole; i += lanes) {
#pragma omp simd
            for (size_t j = 0; j < lanes; ++j)
                sums[j] += parts[i + j] * doubled[i + j];
        }
        cf sum;
        for (size_t j = 0; j < lanes; j += 2)
            sum += cf(sums[j], sums[j + 1]);
        for (size_t i = whole / 2; i < taps.size(); ++i)
            sum += in[i] * taps[i];
        out[k] = sum;
    }
}

Decimator::Decimator(size_t factor, double keep, double attenuation_db)
    : Decimator(factor, factor > 1 ? low_pass(keep, 1.0 / factor - keep, attenuation_db)
                                   : std::vector<float>{1})
{
}

Decimator::Decimator(size_t factor, std::vector<float> taps)
    : d_factor(factor), d_taps(std::move(taps)), d_held(d_taps.size() / 2)
{
}

void Decimator::push(const cf* in, size_t n, std::vector<cf>& out)
{
    if (d_taps.size() == 1) {
        out.insert(out.end(), in, in + n);
        return;
    }
    d_held.insert(d_held.end(), in, in + n);
    if (d_held.size() < d_taps.size())
        return;
    const size_t count = (d_held.size() - d_taps.size()) / d_factor + 1;
    out.resize(out.size() + count);
    fir_decimate(d_held.data(), d_taps, d_factor, count, &out[out.size() - count]);
    d_held.erase(d_held.begin(), d_held.begin() + count * d_factor);
}

void Decimator::finish(std::vector<cf>& out)
{
    const std::vector<cf> zeros(d_taps.size() / 2);
    push(zeros.data(), zeros.size(), out);
}

} // namespace gr::deepspace
