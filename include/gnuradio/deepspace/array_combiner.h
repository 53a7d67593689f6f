#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

/*! Tracks the antennas' carriers with coupled PLLs, and adds them with the weights that give the
 * highest signal-to-noise ratio.
 *
 * Parameters (combiner_config): sample_rate in Hz; inputs, 1 to 16; symbol_rate; the scheme of
 * combining; the phase detector; keep_doppler. It measures the rest itself, unless dynamics or
 * loop_bandwidth_hz fixes the filter. With the "correlation" detector there are no loops: each
 * antenna is phased against the others, once in 8192 symbols, which is then the latency.
 *
 * Inputs: each antenna's complex samples, aligned in time. Outputs: the sum; optionally each
 * antenna with its phase removed, and then each phase in radians.
 *
 * Messages: "antennas", up to ten times a second of signal. It has t in seconds, combined_cn0_dbhz,
 * rho (the correlation of the antennas' dynamics), loop_bandwidth_hz and aligned_symbols (0 for the
 * linear scheme), and vectors with a value for each antenna: cn0_dbhz (NaN if it is not heard),
 * weight, freq_hz, and phase_rad against the first.
 * Tags: each antenna's pass to its own output and to the sum, which takes rx_ tags only from the
 * first.
 *
 * Latency: one block of 32 updates or more; while any antenna is not heard, the longest dwell of
 * the search.
 */
class array_combiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_combiner>;
    static sptr make(const combiner_config& config);
};

} // namespace gr::deepspace
