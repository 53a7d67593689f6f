#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

/*! Demodulates BPSK from a subcarrier on the imaginary axis, or from a suppressed carrier.
 *
 * Parameters (costas_config): sample_rate and symbol_rate in Hz; subcarrier_hz, or 0 for a
 * suppressed carrier, which is sought from min_freq_hz to max_freq_hz; the subcarrier's waveform;
 * loop_bandwidth_hz, one-sided, or 0 to pick one; order, 2 or 3; decimation of the outputs.
 *
 * Input: complex samples. Outputs, at sample_rate / decimation: the real data, of either sign;
 * optionally the frequency in Hz and the phase error in radians.
 *
 * Messages: "status", as carrier_pll's. Tags: it writes each status as "costas". All other tags
 * pass, with rx_rate divided by the decimation.
 *
 * Latency: in lock, one block, which is 25 ms or so if the signal is strong and grows as it
 * weakens. While it searches the output waits by about its longest dwell, and is replayed from the
 * signal's start.
 */
class costas_loop : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<costas_loop>;
    static sptr make(const costas_config& config);
    //! One-sided noise bandwidth; 0 picks one from the signal.
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    //! The bandwidth that the loop settles to.
    virtual double loop_bandwidth_hz() const = 0;
};

} // namespace gr::deepspace
