#include "demodulation/pulse_finder.h"

#include <functional>

namespace gr::deepspace
{
namespace
{

constexpr double segment_pulses = 128;
constexpr int band_bins = 8;            // whose median is taken, so that lines do not count
constexpr size_t enough_segments = 512; // to tell the shapes apart at Es/N0 = -8 dB
constexpr double widest = 1.25, usable_band = 0.42;  // in pulse rates; and in sample rates
constexpr double rolloffs[] = {0.2, 0.35, 0.5, 0.7}; // a filter between these loses under 0.05 dB
// Another pulse must lower chi-squared by this much, which noise does once in 10^5 tries; and by
// this share, since no model fits a strong signal exactly.
constexpr double least_gain = 20, least_share = 0.4;

double sinc(double x)
{
    return x == 0 ? 1 : std::sin(pi * x) / (pi * x);
}

struct Band {
    double f, power;
};

// The least squared relative error of a floor and this shape.
double misfit(const std::vector<Band>& bands, const std::function<double(double)>& shape)
{
    double aa = 0, ab = 0, bb = 0, a1 = 0, b1 = 0;
    for (const Band& band : bands) {
        const double a = 1 / band.power, b = shape(band.f) / band.power;
        aa += a * a, ab += a * b, bb += b * b, a1 += a, b1 += b;
    }
    const double signal = std::clamp((aa * b1 - ab * a1) / (aa * bb - ab * ab), 0.0, b1 / bb);
    const double floor = (a1 - signal * ab) / aa;
    double sum = 0;
    for (const Band& band : bands)
        sum +=
            square(std::log((std::max(floor, 0.0) + signal * shape(band.f)) / band.power + 1e-3));
    return sum;
}

} // namespace

PulseFinder::PulseFinder(double samples_a_pulse, double centre)
    : d_each(samples_a_pulse), d_centre(centre),
      d_fft(fast_fft_size(size_t(segment_pulses * d_each))), d_power(d_fft.size())
{
}

void PulseFinder::reset()
{
    std::fill(d_power.begin(), d_power.end(), 0);
    d_filled = d_segments = 0;
}

bool PulseFinder::wants_more() const
{
    return d_segments < enough_segments;
}

void PulseFinder::add(const float* values, size_t samples, size_t parts)
{
    for (size_t i = 0; i < samples && wants_more(); ++i) {
        d_fft.in[d_filled] = {values[parts * i], parts == 2 ? values[2 * i + 1] : 0};
        if (++d_filled < d_fft.size())
            continue;
        d_fft.run();
        for (size_t k = 0; k < d_power.size(); ++k)
            d_power[k] += std::norm(cd(d_fft.out[k]));
        d_filled = 0, ++d_segments;
    }
}

Pulse PulseFinder::best(const Pulse& held) const
{
    const auto size = int64_t(d_power.size()), middle = int64_t(std::llround(d_centre * size));
    std::vector<Band> bands;
    for (int64_t first = 2; first + band_bins < size * std::min(widest / d_each, usable_band);
         first += band_bins) {
        std::vector<double> cells;
        for (int64_t k = first; k < first + band_bins; ++k)
            cells.push_back(d_power[modulo(middle + k, size)] + d_power[modulo(middle - k, size)]);
        bands.push_back({(first + band_bins / 2) * d_each / size, median(cells)});
        if (!(bands.back().power > 0))
            return held;
    }
    const auto error = [&](const Pulse& pulse) {
        if (pulse.shape != Pulse::Shape::rectangular)
            return misfit(bands, [&](double f) { return raised_cosine(f, pulse.parameter); });
        // A rectangle may have been sampled at points, behind an ideal filter, or as means.
        double least = INFINITY;
        for (int power : {-2, 0, 2})
            least = std::min(least, misfit(bands, [&](double f) {
                                 return square(sinc(f)) * std::pow(sinc(f / d_each), power);
                             }));
        return least;
    };
    const double before = error(held), variance = pi / 2 / band_bins / d_segments;
    Pulse best = held;
    double bar = before - std::max(least_gain * variance, least_share * before);
    const auto consider = [&](const Pulse& pulse) {
        if (const double now = error(pulse); now < bar)
            best = pulse, bar = now;
    };
    consider({});
    for (double rolloff : rolloffs)
        consider({Pulse::Shape::root_raised_cosine, rolloff});
    return best;
}

} // namespace gr::deepspace
