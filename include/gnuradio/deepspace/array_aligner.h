#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

/*! Brings the antennas onto one time axis: by rx_time tags, then by correlation. The axis is the
 * first antenna's, extended back to the earliest start.
 *
 * Parameters (aligner_config): sample_rate in Hz; inputs, 1 to 16; symbol_rate, roughly;
 * suppressed_carrier for BPSK; mute_unaligned, which keeps an antenna silent until its delay is
 * known; by_correlation, for a modulation whose carrier is not to be sought.
 *
 * Inputs: each antenna's complex samples. Outputs: the same, cleaned and delayed.
 *
 * Messages: "delays", for each block, with t in seconds and delay_s, a vector with each antenna's
 * delay beyond its time stamp, NaN while that is unknown.
 * Tags: rx_time on the first sample of every input sets the starts. Tags move with their samples.
 *
 * Latency: eight blocks. A block is 4096 symbols, but from 2^14 to 2^18 samples.
 */
class array_aligner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_aligner>;
    static sptr make(const aligner_config& config);
};

} // namespace gr::deepspace
