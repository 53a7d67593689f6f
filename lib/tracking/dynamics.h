// The prior on how a carrier moves: the only thing that the beam search is told.
#pragma once

#include "dsp/oscillator.h"

#include <Eigen/Core>

namespace gr::deepspace
{

// Phase (cycles), frequency, rate, acceleration and jerk.
using State = Eigen::Matrix<double, 5, 1>;
using Covariance = Eigen::Matrix<double, 5, 5>;

inline Motion motion_of(const State& x, double t)
{
    return {t, x[0], x[1], x[2], x[3]};
}

// How lively the carrier is. A path may change its mode as it goes, at a price, so one search
// covers a lander at rest, an entry, a swinging bridle and a noisy oscillator.
struct Mode {
    static constexpr int agilities = 8, jitters = 5;
    static constexpr int fading_agility = 4; // from here up, the level changes quickly too
    int agility = 0; // jerk walks with a density of 10^(2 * agility - 7) (Hz/s^3)^2 a second
    int jitter = 0;  // the oscillator's own walk in frequency and phase, 100 times a step

    double jerk_density() const { return std::pow(10.0, 2 * agility - 7); }
    // The nats a second that it takes to say where such a carrier goes, as closely as this C/N0
    // shows it (Duncan's theorem, with the Wiener filter's error). A path through noise gains as
    // much.
    double entropy_rate(double cn0_hz) const
    {
        return 1.62 * std::pow(2 * cn0_hz * square(two_pi) * jerk_density(), 0.1);
    }
    bool valid() const
    {
        return agility >= 0 && agility < agilities && jitter >= 0 && jitter < jitters;
    }
    bool operator==(const Mode& other) const
    {
        return agility == other.agility && jitter == other.jitter;
    }
};

// The passage of dt seconds.
class Transition
{
public:
    explicit Transition(double dt)
    {
        double powers[10] = {1};
        for (int k = 1; k < 10; ++k)
            powers[k] = powers[k - 1] * dt;
        constexpr double factorial[] = {1, 1, 2, 6, 24};
        const auto walk_in = [&](int order) {
            Covariance q = Covariance::Zero();
            for (int a = 0; a <= order; ++a)
                for (int b = 0; b <= order; ++b) {
                    const int n = 2 * order - a - b + 1;
                    q(a, b) = powers[n] / (n * factorial[order - a] * factorial[order - b]);
                }
            return q;
        };
        step.setZero();
        for (int a = 0; a < 5; ++a)
            for (int b = a; b < 5; ++b)
                step(a, b) = powers[b - a] / factorial[b - a];
        d_jerk = 1e-7 * walk_in(4);
        d_oscillator = 1e-4 * walk_in(1) + 1e-6 * walk_in(0);
    }

    void apply(State& x, Covariance& p, Mode mode) const
    {
        constexpr double hundreds[] = {1, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12, 1e14};
        x = step * x;
        p = step * p * step.transpose() + hundreds[mode.agility] * d_jerk +
            hundreds[mode.jitter] * d_oscillator;
        // No measurement corrects an asymmetry from rounding, and it grows as a power of time.
        p = (0.5 * (p + p.transpose())).eval();
    }

    Covariance step;

private:
    Covariance d_jerk, d_oscillator;
};

} // namespace gr::deepspace
