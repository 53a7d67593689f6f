// The scheduler's side of a Demodulator, for the whole of it and for each loop by itself.
#pragma once

#include "blocks/stream_block.h"
#include "demodulation/demodulator.h"

namespace gr::deepspace
{

class demodulator_block : public stream_block
{
protected:
    // The names of the status ports; null for a stage that the block does not have.
    struct Ports {
        const char *carrier, *subcarrier, *clock;
    };
    demodulator_block(std::unique_ptr<Demodulator> kernel, double sample_rate, const Ports& ports);

    size_t accept(const void* items, size_t n) override;
    void finish() override { d_kernel->finish(); }
    bool refill() override;
    void on_tag(const tag_t& tag) override;

    // Queues the outputs of a block of the carrier's or the subcarrier's loop.
    virtual void send_loop(const CarrierLoop&, const pmt::pmt_t& /*status, if it is due*/) {}
    // Queues the outputs beside the symbols.
    virtual void send_with_symbols(const Dttl&) {}

    void report_every(double interval_s);
    // Flushes the kernel as at the end of its input, and goes on with another.
    void replace_kernel(std::unique_ptr<Demodulator> kernel);
    // The kernel's index of a tag's sample.
    int64_t sample_of(const tag_t& tag) const { return tag.offset - d_origin; }
    // The stream's time for one of the kernel's.
    double time_of(double kernel_s) const { return kernel_s + d_origin / d_sample_rate; }

    std::unique_ptr<Demodulator> d_kernel;
    const double d_sample_rate;

private:
    struct Reporter {
        pmt::pmt_t port;
        double interval_s = 0.05, next_s = -1e9;
        bool locked = false;
        // Status is published once in each interval of signal, and whenever lock changes.
        bool is_due(double t, bool now_locked);
    };
    void report(const CarrierLoop& loop, Reporter& reporter);
    void send_symbols(const Dttl& loop);

    Reporter d_carrier, d_subcarrier, d_clock;
    std::deque<tag_t> d_upstream; // tags that wait for their symbol
    uint64_t d_origin = 0;        // the input sample at which this kernel began
    int64_t d_slips = 0;
};

// The carrier PLL and the Costas loop.
template <class Interface>
class loop_block : public Interface, public demodulator_block
{
public:
    void set_loop_bandwidth_hz(double hz) override
    {
        const std::lock_guard lock(d_mutex);
        loop().set_bandwidth(hz);
    }

    double loop_bandwidth_hz() const override
    {
        const std::lock_guard lock(d_mutex);
        return loop().bandwidth_hz();
    }

protected:
    // `tag` is the key under which the loop's state goes downstream.
    template <class Config>
    loop_block(const Config& config, const char* tag)
        : demodulator_block(std::make_unique<Demodulator>(config), config.sample_rate,
                            {"status", "status", nullptr}),
          d_tag(pmt::intern(tag))
    {
    }

    CarrierLoop& loop() const
    {
        return *(d_kernel->carrier() ? d_kernel->carrier() : d_kernel->subcarrier());
    }
    virtual void send_samples(const CarrierLoop::Output& out) = 0;

    void on_tag(const tag_t& tag) override
    {
        const size_t factor = loop().channel().factor();
        if (!pmt::eq(tag.key, d_tag))
            pass_tag(tag, tag.offset / factor, 1.0 / factor);
    }

private:
    size_t accept(const void* items, size_t n) override
    {
        loop().want_internals(connected(1));
        return demodulator_block::accept(items, n);
    }

    void send_loop(const CarrierLoop& loop, const pmt::pmt_t& status) override
    {
        if (status)
            queue_tag(items_queued(), d_tag, status);
        send_samples(loop.output());
        queue(1, loop.output().freq_hz);
        queue(2, loop.output().phase_error);
    }

    const pmt::pmt_t d_tag;
};

} // namespace gr::deepspace
