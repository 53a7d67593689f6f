// The scheduler's side of every block here: queued output, and a call at the end of the stream.
#pragma once

#include "dsp/common.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <atomic>
#include <deque>
#include <map>
#include <mutex>

namespace gr::deepspace
{

// GNU Radio does not tell a block that its input has ended. This one holds back the last item until
// it has, and so gets one more call in which to flush. It serves sources and one-input blocks.
class stream_block : virtual public gr::block
{
public:
    void forecast(int, gr_vector_int& required) override;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;
    bool stop() override;

protected:
    stream_block() { set_tag_propagation_policy(TPP_DONT); }

    // Takes up to n items, and says how many.
    virtual size_t accept(const void*, size_t n) { return n; }
    // Called before the item that carries the tag is accepted.
    virtual void on_tag(const tag_t& tag) { pass_tag(tag, tag.offset); }
    // Called once, after the last item.
    virtual void finish() {}
    // Queues output that is waiting inside the kernel, if any. A source ends when it returns false.
    virtual bool refill() { return false; }

    // All outputs run at one rate: queue the same number of items on each.
    template <class T>
    void queue(size_t port, const std::vector<T>& items)
    {
        queue_bytes(port, items.data(), items.size(), sizeof(T));
    }
    void queue_tag(uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value);
    // Puts an upstream tag on this output item. The output runs `ratio` times as fast as the input,
    // and an rx_rate tag is changed to say so.
    void pass_tag(const tag_t& tag, uint64_t offset, double ratio = 1, size_t port = 0);
    // Treats the input as ending with what is there at the next call.
    void end_early() { d_ending = true; }
    // For a block with nothing to flush.
    void hold_nothing_back() { d_held_back = 0; }
    bool connected(size_t port) const;
    // Counts and tags' offsets run on through stop() and start(), which reset the scheduler's own.
    uint64_t items_queued() const { return d_queued; }
    uint64_t items_taken() const { return d_taken; }

    // Guards the kernel against setters called from other threads.
    mutable std::mutex d_mutex;

    void queue_bytes(size_t port, const void* items, size_t count, size_t item_size);
    bool input_ends_after(size_t port, size_t available) const;
    bool has_queued() const { return d_sent < d_queued; }

    // A work function opens the scheduler's buffers, sends, and closes them, which gives the count.
    void open_output(size_t room, gr_vector_void_star& out);
    // Sends all that the kernel has, and says whether it fitted.
    bool send();
    size_t close_output();
    size_t room() const { return d_room; }

private:
    bool has_output();
    size_t take_input(const void* items, size_t available);
    void write(size_t port, const char* bytes, size_t count);
    void count_sent(size_t count);

    gr_vector_void_star* d_out = nullptr;
    size_t d_room = 0, d_written = 0;
    std::vector<std::vector<char>> d_queues;
    std::multimap<uint64_t, std::pair<size_t, tag_t>> d_tags; // with their ports
    uint64_t d_taken = 0, d_queued = 0, d_sent = 0, d_queue_start = 0, d_tags_seen_until = 0;
    size_t d_held_back = 1;
    bool d_ended = false, d_finished = false;
    std::atomic<bool> d_ending = false;
};

} // namespace gr::deepspace
