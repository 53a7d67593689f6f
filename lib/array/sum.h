// The one weighted sum of antennas, and what is reported with it.
//
// The coupled loops (Combiner), correlation (Correlator) and the fit to a track (Phaser) are three
// sources of phases and weights for it.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// One antenna's part in a sum.
struct Branch {
    const cf* samples;
    cd weight;
    double noise = 0;  // its power in a sample
    Motion phase = {}; // which is taken out of the samples
};

// Scales the weights, so that the noise in the sum has unit power. As from a real antenna, it is
// then the noise that keeps its level when the signal fades.
void normalise(std::vector<Branch>& branches);

// Writes n samples, of which the first lies at time t.
void weighted_sum(const std::vector<Branch>& branches, size_t n, cf* sum, double t = 0,
                  double sample_rate = 1);

struct AntennaReport {
    double cn0_hz; // 0 if it is not heard
    double share;  // of the sum's amplitude
    double freq_hz;
    double phase; // in cycles
};

// One block of an array's output.
struct ArrayBlock {
    std::vector<cf> combined;
    std::vector<std::vector<cf>> aligned;   // each antenna, with its phase taken out
    std::vector<std::vector<float>> phases; // that phase in radians, for each sample
    double t = 0, rho = NAN, bandwidth_hz = NAN;
    double combined_cn0_hz = 0; // measured on the sum
    size_t aligned_symbols = 0;
    std::vector<AntennaReport> antennas;
};

} // namespace gr::deepspace
