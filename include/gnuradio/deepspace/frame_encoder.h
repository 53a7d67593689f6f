#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/frame_format.h>

namespace gr::deepspace
{

/*!
 * \brief Turns each frame_bytes of input into a marker and a coded frame, as +1 and -1.
 *
 * With crc16, a frame's last two bytes are replaced. Tags move to the start of their frame.
 *
 * Latency: a frame goes out as soon as it is whole. With slice_bytes, a codeblock does, and the
 * last one is filled with zeros when the input ends.
 */
class frame_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_encoder>;
    static sptr make(const frame_format& format);
};

} // namespace gr::deepspace
