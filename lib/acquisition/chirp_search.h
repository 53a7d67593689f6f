// The chirp-dechirp FFT search of Satorius et al., Eqs. 6 and 7.
//
// Within one FFT only a coarse grid of chirps matters. Each fine rate is then a sum of the same M
// periodograms, shifted by where the line would be in each.
#pragma once

#include "dsp/fft.h"
#include "dsp/oscillator.h"

#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

class ChirpSearch
{
public:
    explicit ChirpSearch(const search_config& config);

    size_t samples_needed() const { return d_length * d_decimation * d_config.periodograms; }
    double segment_s() const { return d_length / d_rate; }
    // The logarithm of the number of independent chances that noise has.
    double log_cells() const { return d_log_cells; }
    // The number and size of the transforms in one search.
    std::pair<size_t, size_t> transforms() const;

    // The work of one search, in the units of dwell_schedule.h.
    double work() const;

    // The best line, by Eq. 7, with the threshold and symmetry rule that were configured.
    acquisition acquire(const cf* samples) const;

    // Up to `count` lines that noise reaches with under exp(-least_nats) probability, best first.
    // The configured ranges are taken about `centre`, whose time 0 is the middle of the samples.
    std::vector<acquisition> candidates(const cf* samples, size_t count, double least_nats,
                                        const Motion& centre = {}) const;
    // Those of them that also stand out from the cells right beside them, which noise inside a
    // narrow filter does not, nor the main lobe of a modulated signal.
    std::vector<acquisition> detections(const cf* samples, size_t count, double least_nats,
                                        const Motion& centre = {}) const;

    struct JointLine {
        Motion motion;
        std::vector<double> noise_densities; // beside it, at each antenna; 0 for a silent one
    };
    // The `count` best lines in the sum of several antennas' powers, where each antenna may have
    // the line up to `spread_hz` from the rest. They are held to no threshold.
    std::vector<JointLine> joint_candidates(const std::vector<const cf*>& antennas,
                                            double spread_hz, size_t count) const;

private:
    // Half bins summed at a time, in registers; one candidate comes from each.
    static constexpr int64_t tile = 128;
    struct Cell {
        float power = 0;
        int64_t bin = 0;
        double rate = 0, accel = 0;
    };
    // The samples as searched: moved to the centre, decimated, and with their noise floor.
    struct Band {
        std::vector<cf> own;
        const cf* samples;
        std::vector<float> whitening; // 1 / noise, for each half bin in FFT order
        Motion centre;
    };

    // The whitened periodograms of one coarse chirp, which serve the fine rates first to last.
    struct Rows {
        size_t first, last;
        Aligned<float> cells;
        std::vector<int64_t> offsets; // where each rate's path starts in each periodogram
    };

    Band prepare(const cf* samples, const Motion& centre) const;
    std::vector<acquisition> best_lines(const Band& band, size_t count, double least_nats) const;
    std::vector<Cell> scan(const Band& band) const;
    // The rows reach `margin` half bins beyond the window at each end.
    void fill(const Band& band, const cf* samples, size_t chirp, int64_t margin, Fft& fft,
              Rows& rows) const;
    void scan_rows(const Rows& rows, double accel, std::vector<Cell>& tiles) const;
    size_t tile_count() const { return (d_bins + tile - 1) / tile; }
    double noise_density(const Band& band, int64_t bin) const;
    double cn0_dbhz(double power) const;
    acquisition against_neighbours(const Band& band, acquisition line) const;
    acquisition refine(const Band& band, const Cell& cell) const;
    double fine_rate(size_t index) const { return (index - (d_rates - 1) / 2.0) * d_rate_step; }
    double start_s() const { return -(d_length * d_config.periodograms - 1.0) / 2 / d_rate; }

    search_config d_config;
    double d_centre_hz, d_rate, d_bin_hz, d_rate_step, d_log_cells, d_threshold;
    size_t d_decimation, d_length, d_fft_size, d_rates, d_chirps;
    int64_t d_first_bin, d_bins;
    std::vector<double> d_accels;
};

// True for the method "paper", false for "best".
inline bool is_paper_method(const std::string& method)
{
    require(method == "best" || method == "paper", "unknown method '", method,
            "': use best or paper");
    return method == "paper";
}

// The limits of a frequency window, checked against the sample rate.
std::pair<double, double> frequency_window(double sample_rate, std::optional<double> min_hz,
                                           std::optional<double> max_hz);

} // namespace gr::deepspace
