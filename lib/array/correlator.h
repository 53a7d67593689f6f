// Combines antennas by their correlation with each other, so that no carrier need be tracked and
// any modulation will do. Each is phased against the sum of the rest (Rogstad's SUMPLE).
#pragma once

#include "array/anchor.h"
#include "array/channels.h"
#include "array/sum.h"
#include "dsp/fft.h"

#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

// Its latency is one block: 8192 symbols, from 2^14 to 2^20 samples.
class Correlator
{
public:
    explicit Correlator(const combiner_config& config);

    Channel& channel(size_t i) { return d_antennas[i].channel; }
    int64_t wanted(size_t) const { return d_position + d_block; }
    void want_phases(bool wanted) { d_want_phases = wanted; }
    bool step();
    const ArrayBlock& output() const { return d_output; }

private:
    struct Antenna {
        Channel channel;
        std::vector<cf> spectra;           // of this block's segments
        std::vector<double> newest, power; // by bin: in this block, and averaged over blocks
        double floor = 0, excess = 0; // of that spectrum: its lowest level, and its mean above that
        double signal_share = 1;      // of that excess; the rest is noise that a filter has shaped
        // Densities where the signal lies. They rest on the correlations,
        // since a filter can put the floor far under the noise.
        double signal = 0, noise = 0;
        Motion phase;      // against the sum; time 0 is the block's start
        double blocks = 0; // over which those are averaged
        bool heard = false;
        double weight() const { return heard && noise > 0 ? std::sqrt(signal) / noise : 0; }
    };
    void transform(Antenna& antenna, size_t n);
    std::vector<float> band_weights() const;
    void add_to(std::vector<cf>& sum, const Antenna& antenna, double sign) const;
    void phase_up();
    void measure_levels(const std::vector<float>& weights, const std::vector<cf>& sum);
    void anchor(const std::vector<std::optional<Motion>>& before);
    void combine(size_t n);

    double d_sample_rate;
    size_t d_block;
    Fft d_fft;
    std::deque<Antenna> d_antennas;
    double d_bandwidth_hz = 0, d_sum_snr = 0; // the signal's, and the ratio of densities in the sum
    size_t d_filled = 0;                      // the samples in this block
    Anchor d_anchor;
    int64_t d_position = 0;
    bool d_want_phases = false;
    ArrayBlock d_output;
};

} // namespace gr::deepspace
