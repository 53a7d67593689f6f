#include "frontend/gain_step.h"

#include "dsp/fft.h"
#include "dsp/noise_floor.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_cells = 1024;
constexpr double floor_tolerance = 0.4; // of the step in decibels, by which the floor's may differ

double floor_of(const cf* samples, size_t n)
{
    Fft fft(n);
    for (size_t i = 0; i < n; ++i)
        fft.in[i] = samples[i] * float(square(std::sin(pi * (i + 0.5) / n)));
    fft.run();
    std::vector<float> powers(n);
    for (size_t k = 0; k < n; ++k)
        powers[k] = std::norm(fft.out[k]);
    return noise_mean(powers.data(), n);
}

} // namespace

std::optional<size_t> find_gain_step(const std::vector<cf>& samples, size_t margin,
                                     double power_ratio)
{
    const size_t n = std::min(margin, most_cells), end = samples.size() - margin;
    const double floor_ratio = floor_of(&samples[end], n) / floor_of(&samples[margin - n], n);
    if (!(std::abs(std::log(floor_ratio) / std::log(power_ratio) - 1) < floor_tolerance))
        return std::nullopt;

    // The likeliest change point of Gaussian noise between the two powers.
    double before = 0;
    for (size_t i = 0; i < margin; ++i)
        before += std::norm(cd(samples[i])) / margin;
    const double slope = (1 / power_ratio - 1) / before, offset = std::log(power_ratio);
    double nats = 0, most = 0;
    size_t step = margin;
    for (size_t i = margin; i < end; ++i) {
        nats += offset + slope * std::norm(cd(samples[i]));
        if (nats > most) {
            most = nats;
            step = i + 1;
        }
    }
    return step;
}

} // namespace gr::deepspace
