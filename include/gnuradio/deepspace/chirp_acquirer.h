#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

/*! Searches for the strongest line in frequency and in rate of change of frequency.
 *
 * Parameters (search_config): a segment lasts periodograms / resolution_hz seconds. It is searched
 * from min_freq_hz to max_freq_hz and up to max_rate_hz_s either way, with the threshold that
 * false_alarm gives. One starts every \p interval_s seconds; at 0 they are back to back.
 *
 * Input: complex samples. The optional output is the same samples.
 *
 * Messages: "found", for each segment, with t, its middle in seconds; freq_hz, rate_hz_s and
 * cn0_dbhz at t; and locked, which says that the line passed the threshold.
 * Tags: that message as "carrier", on the first sample of a segment that is locked. All tags pass.
 *
 * Latency: one segment.
 */
class chirp_acquirer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<chirp_acquirer>;
    static sptr make(const search_config& config, double interval_s = 0);
};

} // namespace gr::deepspace
