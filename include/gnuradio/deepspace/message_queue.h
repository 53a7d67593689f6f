#pragma once

#include <gnuradio/block.h>

namespace gr::deepspace
{

//! Keeps the messages that arrive on "in" until they are taken, from any thread. None is lost when
//! the flowgraph ends. With a \p limit, the oldest go when there are more, and are counted.
class message_queue : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<message_queue>;
    static sptr make(size_t limit = 0);
    virtual std::vector<pmt::pmt_t> take() = 0;
    virtual size_t waiting() const = 0;
    virtual size_t dropped() const = 0;
};

} // namespace gr::deepspace
