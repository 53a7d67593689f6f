// The scheduler's side of a block whose inputs may start and end at different times.
#pragma once

#include "blocks/messages.h"
#include "blocks/stream_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::deepspace
{

template <class Kernel>
class array_block : public stream_block
{
public:
    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        const bool busy = has_queued();
        // Waiting on one input is enough, and lets the others be drained meanwhile.
        bool waiting = busy;
        for (size_t i = 0; i < required.size(); ++i) {
            const bool lacks = !d_kernel.channel(i).reaches(d_kernel.wanted(i));
            required[i] = lacks && !waiting && !detail()->input(i)->done();
            waiting |= lacks;
        }
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        open_output(room, out);
        if (!send())
            return int(close_output());
        bool all_ended = true;
        for (size_t i = 0; i < in.size(); ++i) {
            auto& channel = d_kernel.channel(i);
            // An input that is far ahead is left in its buffer, which keeps memory bounded.
            const int n = channel.end() < d_kernel.wanted(i) + slack ? available[i] : 0;
            std::vector<tag_t> tags;
            get_tags_in_window(tags, i, 0, n);
            std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
            for (tag_t& tag : tags) {
                tag.offset += channel.stored() - nitems_read(i);
                on_input_tag(i, tag);
            }
            channel.push(static_cast<const cf*>(in[i]), n);
            if (!channel.ended() && input_ends_after(i, n))
                channel.close();
            consume(i, n);
            all_ended &= channel.ended();
        }
        send();
        const size_t count = close_output();
        return count == 0 && all_ended ? int(WORK_DONE) : int(count);
    }

protected:
    template <class Config>
    explicit array_block(const Config& config) : d_kernel(config)
    {
        set_min_output_buffer(0, 1 << 16);
    }
    virtual void on_input_tag(size_t input, const tag_t& tag) = 0;

    Kernel d_kernel;

private:
    static constexpr int64_t slack = 1 << 14;
};

inline pmt::pmt_t to_message(const std::vector<double>& values)
{
    return pmt::init_f64vector(values.size(), values);
}

} // namespace gr::deepspace
