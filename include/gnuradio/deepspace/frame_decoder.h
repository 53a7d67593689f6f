#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/frame_format.h>

namespace gr::deepspace
{

//! Finds and decodes frames in soft symbols, and publishes them as PDUs on "frames". Their times
//! come from the "clock" tags of the DTTL, or else from \p symbol_rate.
class frame_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_decoder>;
    static sptr make(const frame_format& format, double symbol_rate = 1);
};

} // namespace gr::deepspace
