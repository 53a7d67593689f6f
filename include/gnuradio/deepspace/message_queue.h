#pragma once

#include <gnuradio/block.h>

namespace gr::deepspace
{

//! Keeps the messages that arrive on "in" until they are taken, from any thread. None is lost when
//! the flowgraph ends.
class message_queue : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<message_queue>;
    static sptr make();
    virtual std::vector<pmt::pmt_t> take() = 0;
};

} // namespace gr::deepspace
