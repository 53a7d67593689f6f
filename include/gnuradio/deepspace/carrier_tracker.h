#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

/*! Finds a carrier and follows its frequency and phase. The parameters are tracker_config's.

Outputs, all optional and at the input's rate: 0 the input with the Doppler removed, 1 frequency in
Hz, 2 C/N0 in dB-Hz, 3 lock (1 or 0). They leave out what only long integration hears.

Tags: upstream tags pass to output 0. Four times a second it gets a "carrier" tag, with the keys of
"status" and tone_resolution_hz.

Messages are dictionaries, in which an unknown value is nil:
- "status": t, locked, freq_hz, rate_hz_s and cn0_dbhz as they now seem, four times a second.
- "track": the same, final, every interval_s; also phase_cycles (unwrapped), arc (changes wherever
  a cycle may have been lost), and mean_freq_hz and sigma_hz over the interval centred on t.
- "provisional": with a tone plan, each tone as it first seems, with tone_bank's keys.

Latency: "status" 0.3 s, and "provisional" under 3 s from a tone's end at 24 dB-Hz. The streams
trail by up to 14 s while a carrier is held, and by lag_s() while none is. A locked "track" point
waits for its phase too: about 3 s more, or an interval if that is longer. Long integration may hold
a point for another lag.
*/
class carrier_tracker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_tracker>;
    static sptr make(const tracker_config& config);

    //! The lag in force, which memory may hold below the configured one.
    virtual double lag_s() const = 0;
    //! The longest for which a strong carrier can go unnoticed.
    virtual double revisit_s() const = 0;

    //! Moves the window of the search; nothing means the band's edge. A carrier inside it is kept.
    virtual void set_frequency_limits(std::optional<double> min_hz,
                                      std::optional<double> max_hz) = 0;
    //! Lets go of the carrier, and searches anew.
    virtual void search_again() = 0;
};

} // namespace gr::deepspace
