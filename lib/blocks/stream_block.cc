#include "blocks/stream_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <utility>

namespace gr::deepspace
{

bool stream_block::connected(size_t port) const
{
    return int(port) < detail()->noutputs();
}

// GNU Radio notes the size of each buffer as its maximum, and then ignores the minimum: after a
// restart, a radio's second of buffer would shrink to the default.
bool stream_block::stop()
{
    for (int port = 0; detail() && port < detail()->noutputs(); ++port)
        if (min_output_buffer(port) > 0 && max_output_buffer(port) >= min_output_buffer(port))
            set_max_output_buffer(port, -1);
    return true;
}

bool stream_block::input_ends_after(size_t port, size_t available) const
{
    const auto reader = detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && size_t(reader->items_available()) == available;
}

void stream_block::queue_bytes(size_t port, const void* items, size_t count, size_t item_size)
{
    if (!connected(port))
        return;
    d_queues.resize(detail()->noutputs());
    const auto* bytes = static_cast<const char*>(items);
    if (d_room > 0 && d_out->size() == 1 && d_sent == d_queued) { // past the queue: one copy less
        const size_t now = std::min(count, d_room);
        write(0, bytes, now);
        d_queued += now;
        count_sent(now);
        bytes += now * item_size, count -= now;
    }
    d_queues[port].insert(d_queues[port].end(), bytes, bytes + count * item_size);
    if (port == 0)
        d_queued += count;
}

void stream_block::queue_tag(uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    tag_t tag;
    tag.key = key, tag.value = value;
    pass_tag(tag, offset);
}

void stream_block::pass_tag(const tag_t& tag, uint64_t offset, double ratio, size_t port)
{
    if (!connected(port))
        return;
    tag_t& passed = d_tags.emplace(offset, std::pair(port, tag))->second.second;
    if (ratio != 1 && pmt::is_real(tag.value) && pmt::eq(tag.key, pmt::intern("rx_rate")))
        passed.value = pmt::from_double(ratio * pmt::to_double(tag.value));
}

bool stream_block::has_output()
{
    while (d_sent == d_queued) {
        if (refill())
            continue;
        // Only once the kernel is drained, as after any other call, so the cut does not matter.
        if (!d_ended || std::exchange(d_finished, true))
            break;
        finish();
    }
    return d_sent < d_queued;
}

void stream_block::open_output(size_t room, gr_vector_void_star& out)
{
    d_out = &out, d_room = room, d_written = 0;
}

void stream_block::write(size_t port, const char* bytes, size_t count)
{
    const size_t size = output_signature()->sizeof_stream_item(port);
    std::copy_n(bytes, count * size, static_cast<char*>((*d_out)[port]) + d_written * size);
}

void stream_block::count_sent(size_t count)
{
    d_sent += count, d_written += count, d_room -= count;
    if (d_sent < d_queued)
        return;
    for (auto& queue : d_queues)
        queue.clear();
    d_queue_start = d_sent;
}

bool stream_block::send()
{
    while (has_output() && d_room > 0) {
        const size_t count = std::min<uint64_t>(d_room, d_queued - d_sent);
        for (size_t port = 0; port < d_out->size(); ++port) {
            const size_t size = output_signature()->sizeof_stream_item(port);
            write(port, &d_queues[port][(d_sent - d_queue_start) * size], count);
        }
        count_sent(count);
    }
    return d_sent == d_queued;
}

size_t stream_block::close_output()
{
    for (const uint64_t first = d_sent - d_written;
         d_written > 0 && !d_tags.empty() && d_tags.begin()->first < d_sent;
         d_tags.erase(d_tags.begin())) {
        auto& [port, tag] = d_tags.begin()->second;
        tag.offset = nitems_written(port) + (std::max(d_tags.begin()->first, first) - first);
        add_item_tag(port, tag);
    }
    d_room = 0;
    return d_written;
}

void stream_block::forecast(int, gr_vector_int& required)
{
    const std::lock_guard lock(d_mutex);
    for (size_t port = 0; port < required.size(); ++port)
        required[port] =
            has_queued() || d_ending || detail()->input(port)->done() ? 0 : 1 + d_held_back;
}

int stream_block::general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                               gr_vector_void_star& out)
{
    const std::lock_guard lock(d_mutex);
    open_output(room, out);
    // All that is there is worked through, since each return wakes the neighbours.
    for (size_t used = 0, n = 1; send() && !in.empty() && !d_finished && n > 0; used += n) {
        const size_t size = input_signature()->sizeof_stream_item(0);
        n = take_input(static_cast<const char*>(in[0]) + used * size, available[0] - used);
    }
    const size_t count = close_output();
    return count == 0 && (in.empty() || d_finished) ? int(WORK_DONE) : int(count);
}

size_t stream_block::take_input(const void* items, size_t available)
{
    const bool last = d_ending || input_ends_after(0, available);
    size_t n = last ? available : available - std::min(available, d_held_back);
    const uint64_t first = nitems_read(0);
    std::vector<tag_t> tags;
    get_tags_in_range(tags, 0, first, first + n);
    std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
    for (tag_t& tag : tags) {
        if (tag.offset > first)
            n = std::min<size_t>(n, tag.offset - first);
        else if (d_taken >= d_tags_seen_until)
            tag.offset = d_taken, on_tag(tag);
    }
    if (n > 0) {
        d_tags_seen_until = d_taken + 1;
        d_taken += n = accept(items, n);
    }
    d_ended |= last && n == available;
    consume(0, int(n));
    return n;
}

} // namespace gr::deepspace
