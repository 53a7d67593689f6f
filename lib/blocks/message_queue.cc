#include <gnuradio/deepspace/message_queue.h>
#include <gnuradio/io_signature.h>

#include <mutex>
#include <utility>

namespace gr::deepspace
{
namespace
{

class message_queue_impl : public message_queue
{
public:
    message_queue_impl()
        : gr::block("message_queue", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0))
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { keep(message); });
    }

    std::vector<pmt::pmt_t> take() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_messages, {});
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
    }

    const pmt::pmt_t d_port = pmt::intern("in");
    std::mutex d_mutex;
    std::vector<pmt::pmt_t> d_messages;
};

} // namespace

message_queue::sptr message_queue::make()
{
    return gnuradio::make_block_sptr<message_queue_impl>();
}

} // namespace gr::deepspace
