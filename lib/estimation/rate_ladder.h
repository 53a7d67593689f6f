// The joint estimate of rate, Es/N0 and timing (Tkacenko and Simon, Section IV).
//
// The half-symbol sums at every timing of one rate add up to those of the next, so each rate costs
// one pass over the samples whatever its number of timings.
#pragma once

#include "dsp/common.h"

#include <gnuradio/deepspace/estimation_types.h>

namespace gr::deepspace
{

class RateLadder
{
public:
    explicit RateLadder(const ladder_config& config);

    // Samples in one symbol of the lowest rate.
    double longest_symbol() const { return d_config.sample_rate / d_config.base_rate; }
    rate_estimate estimate(const cf* samples, size_t n) const;

private:
    // For one rate and pulse, by timing.
    struct Tally {
        std::vector<double> mean_snr;      // over the blocks (Fig. 5)
        std::vector<double> energy, cross; // of the matched sums, and of each with its neighbour's
        std::vector<double> count;
    };
    struct Tallies {
        std::vector<Tally> by_level[2]; // NRZ, Manchester; the highest rate first
        double energy = 0, cells = 0;
        void add(const Tallies& other);
    };
    struct Choice {
        size_t level = 0, pulse = 0;
        double timing = 0; // in symbols
        double score = -1e300, weight = 0;
    };

    size_t period(size_t level) const;
    std::vector<cf> fine_samples(const cf* samples, size_t first, size_t count, cf offset) const;
    cf dc_offset(const cf* samples, size_t n) const;
    void tally_block(std::vector<cf> sums, size_t length, size_t blocks, Tallies& out) const;
    Choice likeliest(const Tallies& tallies, size_t level, size_t pulse) const;
    bool holds_symbols(const Tallies& tallies, const Choice& choice) const;
    Choice by_the_paper(const Tallies& tallies) const;
    double refined_esn0(const cf* samples, size_t n, const Choice& choice) const;

    ladder_config d_config;
    size_t d_steps; // fine samples in a symbol of the highest rate
    double d_cell;  // input samples in a fine one
    std::vector<size_t> d_pulses;
};

} // namespace gr::deepspace
