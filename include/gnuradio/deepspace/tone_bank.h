#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

/*! Decides the MFSK tones about a carrier at 0 Hz, and where each begins and ends.

Parameters: `plan` says where the tones lie. `method` is "best" (both sidebands, coherently over the
tone) or "paper" (the folded power spectrum). `lag_tones` is the wait, in tone lengths.

Tags: it reads carrier_tracker's "carrier" (locked, freq_hz, cn0_dbhz, tone_resolution_hz), and
ignores the samples that are not locked.

Messages: "tones" gives start_s, duration_s, index, confidence (the probability that the index is
right) and provisional (false).

Latency: `lag_tones` tone lengths from a tone's end, and up to 2 s more.
*/
class tone_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<tone_bank>;
    static sptr make(double sample_rate, const tone_plan& plan, const std::string& method = "best",
                     double lag_tones = 3);
};

} // namespace gr::deepspace
