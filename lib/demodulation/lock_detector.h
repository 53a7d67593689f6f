// The one lock test. Every loop holds a spectral line at rest: the carrier itself, or the line in
// the signal's square that shows a suppressed carrier or a symbol clock.
#pragma once

#include "dsp/statistics.h"

namespace gr::deepspace
{

// A line as a loop's detector saw it: its complex amplitude over each update.
struct LineSeries {
    std::vector<cf> values;
    double first_s = 0, interval_s = 1; // the middle of the first update, and between them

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
               size < most_growth * d_amplitude;
    }

    void update(const LineSeries& series, bool coherent = true)
    {
        d_amplitude += (size_of(series, coherent) - d_amplitude) / amplitude_memory;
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

    static double size_of(const LineSeries& series, bool coherent)
    {
        return coherent ? series.mean().real() : std::abs(series.mean());
    }
    double over(double density) const
    {
        return square(d_amplitude) / (density + 1e-12 * square(d_amplitude) + 1e-200);
    }

    double d_amplitude = 0, d_count = 16;
    cd d_density;
};

} // namespace gr::deepspace
