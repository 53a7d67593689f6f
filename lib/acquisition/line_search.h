// Finds spectral lines in one dwell, and fits them. Time 0 is the first sample.
#pragma once

#include "acquisition/chirp_search.h"

namespace gr::deepspace
{

struct LineSearch {
    double sample_rate, low_hz, high_hz;
    int segments = 1; // periodograms that are added
    double max_rate_hz_s = 0;
    double false_alarm = 1e-3; // of one search
    // For noise whose spectrum is too peaked to be measured.
    double least_noise_density = 0;
    double work = 0; // done so far

    double work_for(size_t n) const;
    // Up to `count` lines, strongest first. Their phase is not yet known.
    std::vector<Line> find(const cf* samples, size_t n, size_t count);
    // Fits and subtracts lines in turn, since a strong one hides weaker ones in its skirts (CLEAN).
    // Those under `least_cn0_hz` are left. Without `drifts` they are fitted as steady.
    std::vector<Line> extract(cf* samples, size_t n, size_t count, double least_cn0_hz = 0,
                              bool drifts = true);

private:
    search_config config_for(size_t n) const;
};

double mean_power(const cf* samples, size_t n);

// Fits phase, frequency and (with `drifts`) rate coherently over n samples, starting from a line
// that was found in the first `found_in`.
Line refine(const cf* samples, size_t n, size_t found_in, double sample_rate, Line line,
            bool drifts);

} // namespace gr::deepspace
