#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

//! Brings the antennas onto one time axis: by rx_time tags, then by correlation. The axis is the
//! first antenna's, extended back to the earliest start. Publishes on "delays".
class array_aligner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_aligner>;
    static sptr make(const aligner_config& config);
};

} // namespace gr::deepspace
