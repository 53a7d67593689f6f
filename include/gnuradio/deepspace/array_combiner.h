#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

//! Tracks the antennas with coupled PLLs and combines them. Outputs: the combined signal;
//! optionally each antenna with its phase removed, then each phase in radians. Publishes on
//! "antennas".
class array_combiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_combiner>;
    static sptr make(const combiner_config& config);
};

} // namespace gr::deepspace
