#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/stream_faults.h>

#include <optional>

namespace gr::deepspace
{

//! Honours rx_time, rx_rate and rx_freq tags: fills overflows with zeros, resamples to
//! \p sample_rate, and shifts retuned samples back to the first centre. Zeroes NaN and Inf.
//! With \p mark_end, one more sample, tagged "end", follows the last.
class timeline : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<timeline>;
    static sptr make(double sample_rate, double full_scale = 0, bool mark_end = false);

    virtual stream_faults faults() const = 0;
    //! The first sample's time by the tags: whole seconds and a fraction.
    virtual std::optional<std::pair<std::int64_t, double>> start_time() const = 0;
    //! Ends the stream here, so that the blocks downstream flush.
    virtual void end() = 0;
};

} // namespace gr::deepspace
