// The lock tests. Every follower holds a spectral line at rest: the carrier itself, or the line in
// the signal's square that shows a suppressed carrier or a symbol clock. A loop tests each block
// with `LockDetector::holds`, and a track is tested with `LineSums::is_coherent`.
#pragma once

#include "dsp/noise_floor.h"

namespace gr::deepspace
{

// A line as a loop's detector saw it: its complex amplitude over each update.
struct LineSeries {
    std::vector<cf> values;
    double first_s = 0, interval_s = 1; // the middle of the first update, and between them
    // The loop's own phase at each update, and a carrier loop's error there, in cycles.
    std::vector<double> phases = {}, errors = {};

    cd mean(size_t first, size_t end) const
    {
        cd sum;
        for (size_t i = first; i < end; ++i)
            sum += values[i];
        return sum / std::max<double>(end - first, 1);
    }
    cd mean() const { return mean(0, values.size()); }
    cd noise_density() const { return scatter_density(values.data(), values.size(), interval_s); }
    // The standard error of the mean's in-phase part.
    double deviation() const
    {
        return std::sqrt(noise_density().real() / 2 / (interval_s * (values.size() + 1e-9)));
    }
};

// Running sums over a line's means, which may differ in length and in noise.
struct LineSums {
    cd amplitude;
    double seconds = 0, energy = 0, noise = 0, noise_squares = 0;

    LineSums with(cd mean, double duration_s, double noise_density) const
    {
        return {amplitude + mean * duration_s, seconds + duration_s,
                energy + std::norm(mean) * duration_s, noise + noise_density,
                noise_squares + square(noise_density)};
    }
    LineSums operator-(const LineSums& earlier) const
    {
        return {amplitude - earlier.amplitude, seconds - earlier.seconds, energy - earlier.energy,
                noise - earlier.noise, noise_squares - earlier.noise_squares};
    }

    // Whether a line at rest holds a fair share of what is surely more than noise. The main lobe
    // of a modulated signal does not, and neither does noise behind a narrow filter.
    bool is_coherent() const
    {
        constexpr double least_share = 0.25, noise_sigmas = 4;
        const double excess =
            energy - noise - noise_sigmas * std::sqrt(std::max(noise_squares, 0.0));
        return std::norm(amplitude) / seconds > least_share * excess;
    }
};

class LockDetector
{
public:
    // A block is long enough to hold this energy of the line, over the noise density. The in-phase
    // mean is then nine standard deviations from nothing.
    static constexpr double block_energy = 40;

    LockDetector() = default;
    explicit LockDetector(const LineSeries& series)
        : d_amplitude(series.mean().real()), d_density(series.noise_density())
    {
    }

    double amplitude() const { return d_amplitude; }
    // Against the in-phase noise, which is thermal; and against what the loop sees, data included.
    double cn0_hz() const { return over(d_density.real()); }
    double loop_cn0_hz() const { return over(d_density.imag()); }

    // A loop that is left to slip is not `coherent`: its line may lie at any phase.
    bool holds(const LineSeries& series, bool coherent = true) const
    {
        const double size = size_of(series, coherent);
        return size > std::max(least_share * d_amplitude, least_deviations * series.deviation()) &&
               (size < most_growth * d_amplitude || fades());
    }

    // Whether the line's level has been coming and going, as in scintillation.
    bool fades() const { return d_fading > least_fading; }
    // Whether a block that failed lacks the line, as in a fade, or has it at another phase.
    bool is_faded(const LineSeries& series) const
    {
        return std::abs(series.mean()) <
               least_share * d_amplitude + least_deviations * series.deviation();
    }
    // A signal that is found again is still in the same channel.
    void recall_fading(const LockDetector& earlier) { d_fading = earlier.d_fading; }

    void update(const LineSeries& series, bool coherent = true)
    {
        const double size = size_of(series, coherent),
                     change = 2 * (size - d_amplitude) / (size + d_amplitude);
        d_fading += (change * std::exchange(d_change, change) - d_fading) / fading_memory;
        d_amplitude += (size - d_amplitude) / amplitude_memory;
        const double count = series.values.size();
        d_count = std::min(d_count + count, std::max(noise_memory, count));
        d_density += (series.noise_density() - d_density) * (count / d_count);
    }

private:
    // A signal falls under this share of its amplitude in one block of 10^7.
    static constexpr double least_share = 0.4;
    static constexpr double least_deviations = 3; // so that louder noise does not pass for it
    static constexpr double most_growth = 4;      // beyond this the loop's gain is too far out
    static constexpr double amplitude_memory = 5; // blocks
    static constexpr double noise_memory = 8000;  // updates, which give C/N0 within 0.1 dB
    // The covariance of successive blocks' relative changes, to which noise and the end of a burst
    // add nothing. Noise moves its mean over this many blocks by 0.002.
    static constexpr double least_fading = 0.01, fading_memory = 20;

    static double size_of(const LineSeries& series, bool coherent)
    {
        return coherent ? series.mean().real() : std::abs(series.mean());
    }
    double over(double density) const
    {
        return square(d_amplitude) / (density + 1e-12 * square(d_amplitude) + 1e-200);
    }

    double d_amplitude = 0, d_count = 16, d_fading = 0, d_change = 0;
    cd d_density;
};

} // namespace gr::deepspace
