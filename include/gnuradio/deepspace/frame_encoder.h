#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/frame_format.h>

namespace gr::deepspace
{

//! Turns each frame_bytes of input into a marker and a coded frame, as symbols of +1 and -1.
class frame_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_encoder>;
    static sptr make(const frame_format& format);
};

} // namespace gr::deepspace
