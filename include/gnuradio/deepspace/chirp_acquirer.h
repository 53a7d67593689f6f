#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

//! Searches a segment every \p interval_s (0: back to back) and publishes each result on "found".
//! The optional output is the input, with a "carrier" tag at the start of each segment in which a
//! line passed the threshold.
class chirp_acquirer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<chirp_acquirer>;
    static sptr make(const search_config& config, double interval_s = 0);
};

} // namespace gr::deepspace
