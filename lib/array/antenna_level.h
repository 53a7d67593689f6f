// An antenna's amplitude and noise, from its phase detector, a block at a time.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

class AntennaLevel
{
public:
    double amplitude = 0;
    double loop_noise = 0; // variance of the detector's quadrature part over one update
    double thermal = 0;    // noise power a sample, without the data that a loop also sees

    // `quadrature` is the detector's own measure of the thermal noise, if it has one.
    void add(cd phasor, double quadrature, size_t samples)
    {
        // Differences leave out the carrier and its slow phase error.
        const cd step = phasor - std::exchange(d_last, phasor);
        if (d_count++ > 0) {
            d_loop_noise += square(step.imag()) / 2;
            d_thermal += quadrature > 0 ? quadrature : square(step.real()) * samples;
        }
        d_sum += phasor.real();
    }

    // The detector's output, held to what this level can give, so that a burst cannot throw the
    // loop.
    cd limited(cd phasor) const
    {
        const double most = 2 * amplitude + 6 * std::sqrt(loop_noise);
        return std::norm(phasor) > square(most) ? phasor * (most / std::abs(phasor)) : phasor;
    }

    double block_mean() const { return d_sum / std::max(d_count, 1.0); }

    // Ends a block, and says whether the antenna was heard in it.
    bool close_block(double scale = 1)
    {
        const double count = std::exchange(d_count, 0),
                     mean = scale * std::exchange(d_sum, 0) / count;
        const double loop = std::exchange(d_loop_noise, 0) / (count - 1),
                     heat = std::exchange(d_thermal, 0) / (count - 1);
        if (count < 2)
            return amplitude > 0;
        if (loop > 0 || mean != 0) { // silence says nothing of the noise
            const bool stepped = heat > 4 * thermal || 4 * heat < thermal;
            d_heard = stepped ? count : std::min(d_heard + count, 4000.0);
            loop_noise += count / d_heard * (loop + 1e-12 * square(mean) - loop_noise);
            thermal += count / d_heard * (heat + 1e-12 * square(mean) - thermal);
        }
        // A change beyond doubt, in a level that one block can measure, is followed at once;
        // otherwise the blocks are averaged.
        const double variance = loop_noise / count;
        const bool changed = square(mean - amplitude) > 10 * variance &&
                             square(std::max(mean, amplitude)) > 25 * variance;
        d_blocks = changed ? 1
                           : std::min(d_blocks + 1,
                                      std::max(4.0, 300 * variance / (square(amplitude) + 1e-60)));
        d_blocks = std::min(d_blocks, 64.0);
        amplitude = std::max(amplitude + (mean - amplitude) / d_blocks, 0.0);
        return square(amplitude) * d_blocks > 4 * variance;
    }

    void restart(double found_amplitude, double noise_density, double sample_rate, size_t update,
                 double blocks)
    {
        amplitude = found_amplitude, d_blocks = blocks;
        constexpr double found_updates = 100; // that the search's noise is worth
        if (d_heard < found_updates) {
            thermal = noise_density * sample_rate, loop_noise = thermal / (2 * update);
            d_heard = found_updates;
        }
    }

private:
    cd d_last;
    double d_count = 0, d_sum = 0, d_loop_noise = 0, d_thermal = 0, d_heard = 0, d_blocks = 0;
};

} // namespace gr::deepspace
