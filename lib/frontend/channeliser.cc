#include "frontend/channeliser.h"

#include "dsp/filter.h"

namespace gr::deepspace
{
namespace
{

constexpr double pass_band = 0.35; // of the output rate; aliases fall in the transition beyond it
constexpr double attenuation_db = 60;
constexpr size_t least_factor = 4; // under this, the filter costs more than the later stages save
// Over this, a boxcar goes first. Its own aliases are then 45 dB down at the edge of the pass band.
constexpr size_t most_filter_factor = 128;
constexpr size_t piece_samples = 4096; // that stay in the first cache from the mixer to the filter

} // namespace

Channeliser::Channeliser(double sample_rate, size_t dump, size_t step)
    : d_sample_rate(sample_rate), d_dump(dump), d_step(step)
{
    if (step > 1)
        d_taps = deepspace::low_pass(pass_band / step, (1 - pass_band) / step, attenuation_db);
}

Channeliser Channeliser::low_pass(double sample_rate, double half_band_hz)
{
    const auto factor = size_t(half_band_hz > 0 ? sample_rate * pass_band / half_band_hz : 1);
    if (factor < least_factor)
        return {sample_rate, 1, 1};
    const size_t dump = (factor - 1) / most_filter_factor + 1;
    return {sample_rate, dump, factor / dump};
}

Channeliser Channeliser::dump(double sample_rate, size_t factor)
{
    return {sample_rate, factor, 1};
}

void Channeliser::mix(const History<cf>& input, int64_t first, size_t count, const Motion& centre,
                      cf* out)
{
    const size_t piece = std::max<size_t>(1, piece_samples / d_dump);
    for (size_t k = 0; k < count; k += piece) {
        const size_t n = std::min(piece, count - k);
        const int64_t at = first + k * d_dump;
        mix_and_dump(input.view(at, n * d_dump, d_spare), d_dump, n, centre, at / d_sample_rate,
                     d_sample_rate, out + k);
    }
}

void Channeliser::read(const History<cf>& input, int64_t first, size_t count, const Motion& centre,
                       cf* out)
{
    if (d_taps.empty())
        return mix(input, first, count, centre, out);
    const size_t held = d_taps.size() - d_step, piece = piece_samples / d_step;
    d_mixed.resize(held + piece * d_step);
    first -= margin();
    mix(input, first, held, centre, d_mixed.data());
    for (size_t k = 0; k < count; k += piece) {
        const size_t n = std::min(piece, count - k);
        mix(input, first + (held + k * d_step) * d_dump, n * d_step, centre, &d_mixed[held]);
        fir_decimate(d_mixed.data(), d_taps, d_step, n, out + k);
        std::copy(&d_mixed[n * d_step], &d_mixed[n * d_step] + held, d_mixed.begin());
    }
}

} // namespace gr::deepspace
