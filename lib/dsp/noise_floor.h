// The one noise floor: the noise beside a frequency, now, as a radar's CFAR detector finds it.
//
// It is measured in periodogram cells, of which the few that hold a signal are censored.
// Thresholds, C/N0, error bars and array weights all rest on it.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// A noise density, and the number of independent cells that measured it.
struct NoiseLevel {
    double density = 0, cells = 0;

    // Whether chance cannot explain the difference between the two.
    bool differs_from(const NoiseLevel& other) const;
    // For a threshold. Of many lines, those that pass are the ones whose few cells were low by
    // chance.
    double at_most() const { return density * (1 + 2 / std::sqrt(cells)); }
};

// The mean of exponentially distributed powers, not swayed by the few that hold a signal.
double noise_mean(const float* powers, size_t n);

// The fewest cells behind each value of noise_floor(), in a band that has as many.
constexpr size_t floor_cells = 1024;

// The noise level under each of `bins` cells in frequency order. `powers` holds, for each bin in
// turn, `segments` independent periodogram cells.
std::vector<float> noise_floor(const float* powers, size_t bins, size_t segments);

// Cells of 10 Hz still find the noise inside a filter of 200 Hz. Wider ones would lie in its stop
// band.
constexpr double resolving_s = 0.1;

// The reference cells below and above a line. They see colour that is too fine for noise_floor().
struct NoiseBeside {
    NoiseLevel below, above;

    // The mean of the two sides or, where they differ as at a filter's edge, the louder.
    NoiseLevel level() const;
};

// About a line at rest, in `segments` periodograms of `length` samples, from `cells` cells a side.
NoiseBeside noise_beside(const cf* still, size_t length, size_t segments, double sample_rate,
                         size_t cells);

// The noise density of a line's consecutive means over `interval_s`, from their differences: the
// real part is twice the in-phase noise's share, and the imaginary part twice the quadrature's.
cd scatter_density(const cf* means, size_t n, double interval_s);

// A slow average of the noise, which starts again at a change that lasts.
class RunningFloor
{
public:
    RunningFloor(double memory_cells, const NoiseLevel& first = {})
        : d_memory_cells(memory_cells), d_mean(first)
    {
    }

    // Takes in a measurement, and gives the level that holds for it: the average, unless the
    // measurement is clearly louder. Silence is ignored.
    NoiseLevel update(const NoiseLevel& now);

private:
    double d_memory_cells;
    NoiseLevel d_mean;
    int d_outliers = 0; // in a row
};

// The same on both sides of a line.
struct RunningBeside {
    RunningFloor below, above;

    NoiseLevel update(const NoiseBeside& now)
    {
        return NoiseBeside{below.update(now.below), above.update(now.above)}.level();
    }
};

} // namespace gr::deepspace
