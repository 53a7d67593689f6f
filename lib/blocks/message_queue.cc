#include <gnuradio/deepspace/message_queue.h>
#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>
#include <utility>

namespace gr::deepspace
{
namespace
{

class message_queue_impl : public message_queue
{
public:
    explicit message_queue_impl(size_t limit)
        : gr::block("message_queue", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_limit(limit)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { keep(message); });
    }

    std::vector<pmt::pmt_t> take() override
    {
        const std::lock_guard lock(d_mutex);
        const auto taken = std::exchange(d_messages, {});
        return {taken.begin(), taken.end()};
    }

    size_t waiting() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_messages.size();
    }

    size_t dropped() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_dropped;
    }

    // The scheduler may act on "done" before it has delivered the messages that came first.
    bool stop() override
    {
        while (const auto message = delete_head_nowait(d_port))
            keep(message);
        return true;
    }

private:
    void keep(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        d_messages.push_back(message);
        if (d_limit > 0 && d_messages.size() > d_limit)
            d_messages.pop_front(), ++d_dropped;
    }

    const pmt::pmt_t d_port = pmt::intern("in");
    const size_t d_limit;
    mutable std::mutex d_mutex;
    std::deque<pmt::pmt_t> d_messages;
    size_t d_dropped = 0;
};

} // namespace

message_queue::sptr message_queue::make(size_t limit)
{
    return gnuradio::make_block_sptr<message_queue_impl>(limit);
}

} // namespace gr::deepspace
