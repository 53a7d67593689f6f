// Combines antennas by their correlation with each other, so that no carrier need be tracked and
// any modulation will do. Each is phased against the sum of the rest (Rogstad's SUMPLE).
#pragma once

#include "array/combiner.h"
#include "dsp/fft.h"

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
    const Combiner::Output& output() const { return d_output; }

private:
    struct Antenna {
        Channel channel;
        std::vector<cf> spectra;      // of this block's segments
        std::vector<double> power;    // by bin, averaged over blocks
        double noise = 0, signal = 0; // powers a sample
        Motion phase;                 // against the sum; time 0 is the block's start
        bool heard = false;
        double weight() const { return heard && noise > 0 ? std::sqrt(signal) / noise : 0; }
    };
    void transform(Antenna& antenna, size_t n);
    std::vector<float> band_weights() const;
    void add_to(std::vector<cf>& sum, const Antenna& antenna, double sign) const;
    void phase_up();
    void combine(size_t n);

    double d_sample_rate;
    size_t d_block;
    Fft d_fft;
    std::deque<Antenna> d_antennas;
    int64_t d_position = 0;
    bool d_want_phases = false;
    Combiner::Output d_output;
};

} // namespace gr::deepspace
