#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

/*! The data transition tracking loop: finds the symbol clock, and integrates each symbol.
 *
 * Parameters (dttl_config): sample_rate and symbol_rate in Hz, the latter to within rate_tolerance;
 * bi_phase; window, the mid-phase integrator's width in symbols; order, 1 or 2; loop_bandwidth_hz,
 * one-sided, or 0 to pick one. remove_dc and remove_tones clean audio. With k_sw above 0 it is the
 * Huygens flight hardware's loop, which the other fields describe.
 *
 * Input: real baseband. Outputs, one a symbol: soft symbols of about unit power; optionally the
 * timing detector, and the lead of its clock over the nominal one, in symbols.
 *
 * Messages: "status", up to twenty times a second of signal and at each slip or change of lock,
 * with t in seconds, locked, symbol_rate, esn0_db (nil without lock), loop_bandwidth_hz, and slips,
 * the count so far.
 * Tags: it writes "clock", with the status and the time of that symbol's start, on each block, and
 * "slip", with the count. A "symbol_rate" tag from a rate_estimator restarts it at that rate, and
 * "carrier" tags give the flight hardware's AGC its level. Upstream tags go to the symbol that
 * holds their sample, with rx_rate set to the symbol rate.
 *
 * Latency: in lock, one block, which is 25 ms or so if the signal is strong and grows as it
 * weakens. While it searches the output waits by about its longest dwell, and is replayed from the
 * signal's start.
 */
class dttl : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dttl>;
    static sptr make(const dttl_config& config);
    //! One-sided noise bandwidth; 0 picks one from the signal.
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    //! The bandwidth that the loop settles to.
    virtual double loop_bandwidth_hz() const = 0;
    //! The flight hardware's gain, which was 2^-6; 0 is the modern loop.
    virtual void set_k_sw(double k_sw) = 0;
    //! What the flight hardware's AGC sees; without a value it is measured.
    virtual void set_esn0_db(std::optional<double> esn0_db) = 0;
};

} // namespace gr::deepspace
