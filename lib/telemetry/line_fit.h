// Open-loop estimates of a spectral line, from which the loops start.
#pragma once

#include "edl/chirp_search.h"

namespace gr::deepspace
{

// Time 0 of `motion` is the first sample.
struct Line {
    Motion motion;
    double amplitude, noise_density;

    double cn0_hz() const { return square(amplitude) / noise_density; }
};

// The same motion, with its time counted from `start`.
inline Motion from(const Motion& motion, double start)
{
    Motion moved = motion.at(start);
    moved.t = 0;
    return moved;
}

// The lines between two frequencies that noise would make less than once in 1000 searches,
// strongest first. Their phase is not yet known. Noise whose spectrum is too peaked to measure
// may be given a least density.
std::vector<Line> find_lines(const cf* samples, size_t n, double sample_rate, double low_hz,
                             double high_hz, int segments, double max_rate_hz_s, size_t count,
                             double least_noise_density = 0);

// Fits phase, frequency and (with `drifts`) rate coherently over n samples, starting from a line
// that was found in the first `found_in`.
Line polish(const cf* samples, size_t n, size_t found_in, double sample_rate, Line line,
            bool drifts);

// The complex amplitude of the line that follows `motion`.
cd mean_along(const cf* samples, size_t n, const Motion& motion, double sample_rate);

// A loop that fails its lock test by chance should keep its own, better, estimate.
inline bool agrees(const Motion& loop, const Motion& found, double over_s)
{
    const double t = found.t, drift = loop.at(t + over_s).phase - found.at(t + over_s).phase;
    const double error = loop.at(t).phase - found.phase;
    return std::abs(wrap(error)) < 0.1 && std::abs(drift - error) < 0.12;
}

} // namespace gr::deepspace
