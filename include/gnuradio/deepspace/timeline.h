#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/stream_faults.h>

#include <optional>

namespace gr::deepspace
{

/*! Makes a radio's stream uniform: fills overflows with zeros by rx_time, shifts retuned samples
 * back to the first rx_freq, filters and resamples to \p sample_rate, and zeroes NaN and Inf.
 *
 * Stock decimators and resamplers pass rx_rate on unchanged. \p rate_tags says what a first tag
 * more than 1% from \p sample_rate means: "check", that it is stale, which gives a warning;
 * "slower", the same only if it is faster; "follow", that it is true. Later tags count against the
 * first.
 *
 * Its output buffer holds \p buffer_s of samples, up to 2^22, so that a radio does not overflow
 * while the next block is busy with a search.
 *
 * The first sample keeps its rx_ tags, and all other tags pass. With \p mark_end, one more sample,
 * tagged "end", follows the last. Latency: one sample, and the filter's length when it resamples.
 */
class timeline : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<timeline>;
    static sptr make(double sample_rate, double full_scale = 0, bool mark_end = false,
                     const std::string& rate_tags = "check", double buffer_s = 1);

    virtual stream_faults faults() const = 0;
    //! The first sample's time by the tags: whole seconds and a fraction.
    virtual std::optional<std::pair<std::int64_t, double>> start_time() const = 0;
    //! Ends the stream here, so that the blocks downstream flush.
    virtual void end() = 0;
};

} // namespace gr::deepspace
