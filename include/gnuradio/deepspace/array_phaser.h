#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

/*! Phases antennas on a carrier that may be too weak or too lively for a loop, and adds them with
 * the weights that give the highest signal-to-noise ratio. The sum keeps the first antenna's
 * Doppler.
 *
 * One chirp search adds the antennas' evidence, and the tracker follows their sum. Each antenna's
 * phase and level are then fitted against that track, over half a second to half a minute.
 *
 * Parameters: inputs, 1 to 16, and those of tracker_config: sample_rate in Hz, the limits of the
 * search, tones, predicts and lag_s. Its method and interval_s are not used.
 *
 * Inputs: each antenna's complex samples, aligned in time. Output: the sum, in noise of constant
 * density.
 *
 * Messages: "antennas", four times a second of signal, with the keys of array_combiner's. rho is
 * NaN, and loop_bandwidth_hz is that of the longest fit.
 * Tags: each antenna's pass to the sum, which takes rx_ tags only from the first.
 *
 * Latency: about two seconds while every antenna hears a strong carrier, and lag_s() at most.
 */
class array_phaser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_phaser>;
    static sptr make(const tracker_config& config, int inputs);

    //! The configured lag, or less: 64 s at most, and what fits 256 MB.
    virtual double lag_s() const = 0;
};

} // namespace gr::deepspace
