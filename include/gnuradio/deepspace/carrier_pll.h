#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

/*! Finds a residual carrier and tracks it with a phase-locked loop and a coherent AGC.
 *
 * Parameters (pll_config): sample_rate in Hz; loop_bandwidth_hz, one-sided, or 0 to pick one of at
 * most max_bandwidth_hz; order, 2 or 3; symbol_rate, roughly, for the time scale of the search;
 * min_freq_hz and max_freq_hz, where it searches.
 *
 * Input: complex samples. Outputs, at the same rate: the signal with the carrier at 1 + 0j;
 * optionally the frequency in Hz and the phase error in radians.
 *
 * Messages: "status", up to twenty times a second of signal and whenever lock changes, with t in
 * seconds, locked, freq_hz, cn0_dbhz and loop_bandwidth_hz. Frequency and level are nil without
 * lock. Tags: it writes each status as "carrier", and takes a chirp_acquirer's "carrier" tag as a
 * hint of where to look. All other tags pass.
 *
 * Latency: in lock, one block, which is 25 ms or so if the signal is strong and grows as it
 * weakens. While it searches the output waits by about its longest dwell, and is replayed from the
 * signal's start.
 */
class carrier_pll : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_pll>;
    static sptr make(const pll_config& config);
    //! One-sided noise bandwidth; 0 picks one from the signal.
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    //! The bandwidth that the loop settles to.
    virtual double loop_bandwidth_hz() const = 0;
};

} // namespace gr::deepspace
