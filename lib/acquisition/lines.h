// Finer measurements of a spectral line that a search has found.
#pragma once

#include "dsp/noise_floor.h"
#include "dsp/oscillator.h"

namespace gr::deepspace
{

// Climbs from `start` to the frequency and rate with the most power summed over `segments`
// periodograms of `length` samples, and returns them with that power. Time 0 is the middle of the
// samples. A rate step of 0 holds the rate.
std::pair<Motion, double> climb_line(const cf* samples, size_t length, size_t segments,
                                     double sample_rate, const Motion& start, double rate_step);

// The noise in the reference cells beside a moving line. Time is as in climb_line.
NoiseLevel noise_along(const cf* samples, size_t length, size_t segments, double sample_rate,
                       const Motion& line);

// Phase modulation puts the same data either side of the true carrier, in quadrature to it. Returns
// the power of the clearest band of such data beyond `nearest_hz`, or 0 if none stands out. The
// samples are first added `dump` at a time. The two sides' difference in power may be limited, as a
// share of what they have in common.
double symmetric_power(const cf* samples, size_t count, double sample_rate, const Motion& carrier,
                       size_t dump, double nearest_hz, double most_imbalance = INFINITY);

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

    // Of the line at rest.
    double amplitude() const { return std::sqrt(excess(0) / d_segments) / d_length; }
    // The offsets of the lines that are beyond doubt and have this share of its power or more.
    std::vector<double> companions_hz(double least_share) const;

private:
    float power(int64_t bin) const { return d_power[modulo(bin, d_power.size())]; }
    double excess(int64_t bin) const;
    bool is_peak(int64_t bin) const;
    double pair_strength(int64_t a, int64_t b) const;

    std::vector<float> d_power, d_noise; // by half bin; d_power in units of a noise cell
    size_t d_length;
    int d_segments;
    double d_bin_hz, d_least_single, d_least_pair, d_least_moving_pair, d_certain;
};

} // namespace gr::deepspace
