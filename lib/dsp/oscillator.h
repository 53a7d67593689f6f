// The one oscillator behind every mixer. Phase is kept in double precision, in cycles.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// A phase polynomial about time t: cycles, Hz, Hz/s and Hz/s^2.
struct Motion {
    double t = 0, phase = 0, freq = 0, rate = 0, accel = 0;

    // The same polynomial about another time.
    Motion at(double time) const
    {
        const double d = time - t;
        return {time, phase + d * (freq + d * (rate / 2 + d * accel / 6)),
                freq + d * (rate + d * accel / 2), rate + d * accel, accel};
    }
    Motion operator-() const { return {t, -phase, -freq, -rate, -accel}; }
    // The same course on a clock that reads `seconds` more.
    Motion delayed(double seconds) const { return {t + seconds, phase, freq, rate, accel}; }
    Motion operator*(double k) const { return {t, k * phase, k * freq, k * rate, k * accel}; }
    Motion operator+(const Motion& other) const
    {
        const Motion m = other.at(t);
        return {t, phase + m.phase, freq + m.freq, rate + m.rate, accel + m.accel};
    }
    // What this signal becomes when time is reversed and the samples are conjugated.
    Motion reversed() const { return {-t, -phase, freq, -rate, accel}; }
};

// A spectral line in noise.
struct Line {
    Motion motion;
    double amplitude = 0, noise_density = 1;

    double cn0_hz() const { return square(amplitude) / noise_density; }
};

// In all of these, sample 0 lies at time t0.

// out = exp(+j phase)
void oscillate(cf* out, size_t n, const Motion& motion, double t0, double sample_rate);

// out = in * exp(-j phase); the two may be the same buffer.
void derotate(const cf* in, cf* out, size_t n, const Motion& motion, double t0, double sample_rate);

// sum += amplitude * exp(+j phase)
void add_line(cf* sum, size_t n, float amplitude, const Motion& motion, double t0,
              double sample_rate);

// Sums of `length` consecutive samples, `count` of them.
void integrate_and_dump(const cf* in, size_t length, size_t count, cf* out);

void scale(cf* samples, size_t n, float gain);

// Derotates and takes `count` means of `length` samples, in pieces that stay in the cache.
void mix_and_dump(const cf* in, size_t length, size_t count, const Motion& motion, double t0,
                  double sample_rate, cf* out);

// The complex amplitude of the line that follows `motion`; sample 0 lies at time 0.
cd mean_along(const cf* samples, size_t n, const Motion& motion, double sample_rate);

} // namespace gr::deepspace
