#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

//! Simulates the EDL signal.
class edl_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<edl_source>;
    static sptr make(const edl_signal& signal);
};

} // namespace gr::deepspace
