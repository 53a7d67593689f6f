// What the carrier PLL and the Costas loop blocks share.
#pragma once

#include "blocks/messages.h"
#include "blocks/stream_block.h"

namespace gr::deepspace
{

constexpr double status_interval_s = 0.05;

template <class Interface, class Loop>
class loop_block : public Interface, public stream_block
{
public:
    void set_loop_bandwidth_hz(double hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_loop.set_bandwidth(hz);
    }

    double loop_bandwidth_hz() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_loop.bandwidth_hz();
    }

protected:
    // `tag` is the key under which the loop's state goes downstream.
    template <class Config>
    loop_block(const Config& config, const char* tag) : d_loop(config), d_tag(pmt::intern(tag))
    {
        this->message_port_register_out(d_port);
        this->set_min_output_buffer(0, 1 << 16);
    }

    Loop d_loop;

private:
    size_t accept(const void* items, size_t n) override
    {
        d_loop.want_internals(connected(1));
        d_loop.push(static_cast<const cf*>(items), n);
        return n;
    }

    void finish() override { d_loop.finish(); }

    bool refill() override
    {
        if (!d_loop.step())
            return false;
        const auto& out = d_loop.output();
        const auto& s = out.status;
        if (s.t >= d_next_status_s || s.locked != d_locked) {
            const auto value = [&](double x) {
                return s.locked ? pmt::from_double(x) : pmt::PMT_NIL;
            };
            const auto status = dictionary({{"t", s.t},
                                            {"freq_hz", value(s.freq_hz)},
                                            {"cn0_dbhz", value(to_db(s.cn0_hz))},
                                            {"loop_bandwidth_hz", s.bandwidth_hz},
                                            {"locked", s.locked}});
            this->message_port_pub(d_port, status);
            queue_tag(items_queued(), d_tag, status);
            d_next_status_s = s.t + status_interval_s, d_locked = s.locked;
        }
        queue(0, out.samples);
        queue(1, out.freq_hz);
        queue(2, out.phase_error);
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("status"), d_tag;
    double d_next_status_s = 0;
    bool d_locked = false;
};

} // namespace gr::deepspace
