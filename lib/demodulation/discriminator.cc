#include "demodulation/discriminator.h"

#include "dsp/filter.h"

namespace gr::deepspace
{
namespace
{

constexpr double window_symbols = 256, samples_a_symbol = 10;
// Bands, in symbol rates: from MSK's to that of a modulation index of 6.
constexpr double narrowest = 1, widest = 7.5, width_step = 1.25, transition = 0.5;
constexpr int64_t bins_a_symbol_rate = 8;
constexpr double least_deviations = 7; // by which a band stands out of the noise
// Excess power is divided by width to this power. At 0.5, one of two distant tones would win.
constexpr double width_penalty = 0.35;
constexpr double line_limit = 4; // times the bins about it; a spur counts for no more

} // namespace

Discriminator::Discriminator(double sample_rate, double symbol_rate, double low_hz, double high_hz)
    : d_sample_rate(sample_rate), d_symbol_rate(symbol_rate), d_low_hz(low_hz), d_high_hz(high_hz),
      d_channel(Channeliser::low_pass(sample_rate, (widest / 2 + transition) * symbol_rate)),
      d_step(size_t(std::max(1.0, d_channel.rate() / symbol_rate / samples_a_symbol))),
      d_window(int64_t(window_symbols * rate() / symbol_rate) * d_step * d_channel.factor()),
      d_fft(fast_fft_size(size_t(
          bins_a_symbol_rate * within("the samples a symbol", sample_rate / symbol_rate, 2, 3e4))))
{
    set_band(std::clamp(0.0, low_hz, high_hz), 2 * symbol_rate);
}

void Discriminator::set_band(double centre_hz, double width_hz)
{
    d_centre_hz = centre_hz, d_width_hz = width_hz;
    if (std::abs(centre_hz - d_zero_hz) > d_symbol_rate)
        d_zero_hz = centre_hz;
    const double edge = width_hz / 2 / d_channel.rate(),
                 skirt = transition * d_symbol_rate / d_channel.rate();
    d_taps = edge + skirt < 0.5 ? low_pass(edge - skirt / 4, edge + 0.75 * skirt, 40)
                                : std::vector<float>{1};
}

void Discriminator::find_band(const History<cf>& input)
{
    const auto size = int64_t(d_fft.size()), segments = 2 * d_window / size;
    std::vector<double> raw(size), power(size);
    bool real = true; // then no band may reach into its own mirror image
    for (int64_t m = 0; m < segments; ++m) {
        input.read(d_position - d_window / 2 + m * size, size, d_fft.in.data());
        real = real &&
               std::all_of(d_fft.in.begin(), d_fft.in.end(), [](cf x) { return x.imag() == 0; });
        d_fft.run();
        for (int64_t k = 0; k < size; ++k)
            raw[k] += std::norm(cd(d_fft.out[k]));
    }
    for (int64_t k = 0; k < size; ++k) {
        std::vector<double> near;
        for (int64_t d = -bins_a_symbol_rate / 2; d <= bins_a_symbol_rate / 2; ++d)
            near.push_back(raw[modulo(k + d, size)]);
        power[k] = std::min(raw[k], line_limit * median(near));
    }
    const double floor = median(power), bin_hz = d_sample_rate / size;
    double best = 0, centre_hz = 0, width_hz = 0;
    for (double width = narrowest; width <= widest; width *= width_step) {
        const int64_t half = std::llround(width * d_symbol_rate / 2 / bin_hz);
        for (int64_t k = std::ceil(d_low_hz / bin_hz); k <= d_high_hz / bin_hz && 2 * half < size;
             ++k) {
            if (real && (k < half || k + half > size / 2))
                continue;
            double excess = 0, moment = 0;
            for (int64_t d = -half; d <= half; ++d) {
                const double over = power[modulo(k + d, size)] - floor;
                excess += over, moment += d * over;
            }
            const double score = excess / std::pow(width, width_penalty);
            if (score > best &&
                excess > least_deviations * floor * std::sqrt((2.0 * half + 1) / segments))
                best = score, centre_hz = (k + moment / excess) * bin_hz,
                width_hz = (2 * half + 1) * bin_hz;
        }
    }
    if (best > 0)
        set_band(centre_hz, width_hz);
}

bool Discriminator::step(History<cf>& input, History<float>& output)
{
    const int64_t left = input.end() - d_position, unit = d_step * d_channel.factor();
    if (left < (input.closed() ? unit : d_window + d_window / 2))
        return false;
    find_band(input);
    const size_t count = std::min(left, d_window) / unit;
    std::vector<cf> band(count * d_step + d_taps.size()), narrow(count + 1);
    d_channel.read(input, d_position - unit - int64_t(d_taps.size() / 2 * d_channel.factor()),
                   band.size(), {0, 0, d_centre_hz}, band.data());
    if (std::abs(d_centre_hz) < d_channel.rate() / 2) {
        const Motion dc{0, 0, -d_centre_hz};
        const cd size = mean_along(band.data(), band.size(), dc, d_channel.rate());
        add_line(band.data(), band.size(), -std::abs(size), dc + Motion{0, std::arg(size) / two_pi},
                 0, d_channel.rate());
    }
    fir_decimate(band.data(), d_taps, d_step, narrow.size(), narrow.data());
    // What lies beyond the band is a click of the noise, and is limited.
    std::vector<float> data(count);
    for (size_t k = 0; k < count; ++k) {
        const double hz = std::arg(cd(narrow[k + 1]) * std::conj(cd(narrow[k]))) * rate() / two_pi;
        data[k] = (std::clamp(hz, -d_width_hz / 2, d_width_hz / 2) + d_centre_hz - d_zero_hz) /
                  d_symbol_rate;
    }
    output.append(data.data(), count);
    d_position += count * unit;
    input.forget_before(d_position - d_window / 2);
    return true;
}

} // namespace gr::deepspace
