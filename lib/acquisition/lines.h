// Finer measurements of a spectral line that a search has found.
#pragma once

#include "dsp/oscillator.h"

namespace gr::deepspace
{

// Climbs from `start` to the frequency and rate with the most power summed over `segments`
// periodograms of `length` samples, and returns them with that power. Time 0 is the middle of the
// samples. A rate step of 0 holds the rate.
std::pair<Motion, double> climb_line(const cf* samples, size_t length, size_t segments,
                                     double sample_rate, const Motion& start, double rate_step);

// The noise density a few cells from a line, on the louder side; 0 if the segments are too short.
// It sees colour that is finer than a search's own estimate. Time is as in climb_line.
double noise_beside(const cf* samples, size_t length, size_t segments, double sample_rate,
                    const Motion& line);

// Whether the lines `offset_hz` either side of one at rest are alike and in quadrature to it, as
// phase modulation leaves them. Hum and evenly spaced spurs seldom are.
bool in_quadrature(const std::vector<cf>& still, size_t length, double sample_rate,
                   double offset_hz);

// The averaged spectrum of samples in which one line has been brought to rest at 0 Hz. Every
// sideband of the same signal is then at rest too, in pairs about the carrier.
class Comb
{
public:
    Comb(const std::vector<cf>& still, size_t length, double sample_rate);

    struct Carrier {
        double offset_hz;   // exactly 0 if the line at rest is the carrier
        double sideband_hz; // how far its strongest pair lies either side of it; 0 without one
    };
    // Finds the carrier between two offsets. With `stronger_too`, a clearly stronger line counts
    // even without a partner, which may be out of the band.
    Carrier carrier(double low_hz, double high_hz, bool stronger_too) const;

    // Whether a line lies at this offset.
    bool holds_line(double offset_hz) const;

private:
    float power(int64_t bin) const { return d_power[modulo(bin, d_power.size())]; }
    double excess(int64_t bin) const;
    double pair_strength(int64_t a, int64_t b) const;

    std::vector<float> d_power, d_noise; // by half bin; d_power in units of a noise cell
    int d_segments;
    double d_bin_hz, d_least_single, d_least_pair, d_least_moving_pair;
};

} // namespace gr::deepspace
