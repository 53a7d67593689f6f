#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

/*! Finds a link's signal and demodulates it: the conditioner, the channeliser, and the carrier,
 * subcarrier and symbol loops that its modulation needs.
 *
 * Input: complex samples. Outputs, all at the symbol rate: soft symbols of about unit power;
 * optionally the carrier's frequency in Hz, Es/N0 in dB, and 1 while the symbols are locked.
 *
 * Messages: "carrier" and "subcarrier" as carrier_pll's "status", and "symbols" as dttl's.
 * "constellation", for binary PSK and PM: t, and up to 256 complex points, whose real parts are
 * soft symbols and whose imaginary parts are the other arm's. It costs nothing unless connected.
 * "track", for a coherent modulation: points as carrier_tracker gives them. It too costs nothing
 * unless it is connected before the first sample.
 * Tags: "clock" and "slip" as dttl writes them, and "reconfigured", the count of calls to
 * reconfigure(), on the first symbol after each. Upstream tags go to the symbol that holds their
 * sample, with rx_rate set to the symbol rate.
 *
 * Latency: in lock, one block of each loop: 25 ms or 128 symbols if the signal is strong, and about
 * 500 symbols at Es/N0 = 3 dB. While it searches the output waits by up to replay_s().
 */
class demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(const demodulator_config& config);

    //! Ends the present signal at the next sample, and searches for this one.
    virtual void reconfigure(const demodulator_config& config) = 0;
    //! A carrier that is held outside the new limits is dropped.
    virtual void set_frequency_limits(std::optional<double> min_hz,
                                      std::optional<double> max_hz) = 0;
    //! \p loop is carrier, costas or symbol. 0 Hz picks a bandwidth from the signal.
    virtual void set_bandwidth_hz(const std::string& loop, double hz) = 0;
    virtual void search_again() = 0;
    //! Between status messages, 0.05 s at first. A change of lock is always reported.
    virtual void set_status_interval_s(double seconds) = 0;
    //! Between track points, 0.5 s at first. Set it before the block runs.
    virtual void set_track_interval_s(double seconds) = 0;
    //! These are the symbol loop's, as in dttl.
    virtual void set_loop_bandwidth_hz(double hz) = 0;
    virtual double loop_bandwidth_hz() const = 0;
    virtual void set_k_sw(double k_sw) = 0;
    virtual void set_esn0_db(std::optional<double> esn0_db) = 0;

    //! The longest for which a strong signal can go unnoticed, and how far back it is replayed.
    virtual double revisit_s() const = 0;
    virtual double replay_s() const = 0;
};

} // namespace gr::deepspace
