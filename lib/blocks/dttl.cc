#include "telemetry/dttl.h"
#include "blocks/loop_block.h"
#include "telemetry/hum_filter.h"

#include <gnuradio/deepspace/dttl.h>

namespace gr::deepspace
{
namespace
{

class dttl_impl : public dttl, public stream_block
{
public:
    explicit dttl_impl(const dttl_config& config)
        : gr::block("dttl", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 3, sizeof(float))),
          d_loop(config)
    {
        message_port_register_out(d_port);
        if (config.remove_tones)
            d_hum.emplace(config.sample_rate, config.symbol_rate, config.randomized);
    }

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

    void set_k_sw(double k_sw) override
    {
        const std::lock_guard lock(d_mutex);
        d_loop.set_k_sw(k_sw);
    }

    void set_esn0_db(std::optional<double> esn0_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_loop.set_esn0_db(esn0_db);
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (has_key(tag.key, "carrier") && lookup(tag.value, "locked", 0))
            d_loop.note_carrier(tag.offset, from_db(lookup(tag.value, "cn0_dbhz", 0)));
        if (has_key(tag.key, "symbol_rate"))
            d_loop.note_rate(tag.offset, lookup(tag.value, "symbol_rate", 0),
                             lookup(tag.value, "bi_phase", 0));
    }

    size_t accept(const void* items, size_t n) override
    {
        const auto* samples = static_cast<const float*>(items);
        if (d_hum)
            push(d_hum->push(samples, n));
        else
            d_loop.push(samples, n);
        return n;
    }

    void finish() override
    {
        if (d_hum)
            push(d_hum->finish());
        d_loop.finish();
    }

    void push(const std::vector<float>& samples) { d_loop.push(samples.data(), samples.size()); }

    bool refill() override
    {
        if (!d_loop.step())
            return false;
        const DttlOutput& out = d_loop.output();
        d_slips += out.slipped;
        if (out.symbols.empty())
            return true;
        const auto status =
            dictionary({{"t", out.first_s},
                        {"symbol_rate", 1 / out.period_s},
                        {"esn0_db", out.locked ? pmt::from_double(to_db(out.esn0)) : pmt::PMT_NIL},
                        {"loop_bandwidth_hz", out.bandwidth_hz},
                        {"slips", d_slips},
                        {"locked", out.locked}});
        queue_tag(items_queued(), d_clock, status);
        if (out.slipped)
            queue_tag(items_queued(), pmt::intern("slip"), pmt::from_long(d_slips));
        if (out.first_s >= d_next_status_s || out.slipped) {
            message_port_pub(d_port, status);
            d_next_status_s = out.first_s + status_interval_s;
        }
        queue(0, out.symbols);
        queue(1, out.errors);
        queue(2, out.leads);
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("status"), d_clock = pmt::intern("clock");
    Dttl d_loop;
    std::optional<HumFilter> d_hum;
    int64_t d_slips = 0;
    double d_next_status_s = -1e9;
};

} // namespace

dttl::sptr dttl::make(const dttl_config& config)
{
    return gnuradio::make_block_sptr<dttl_impl>(config);
}

} // namespace gr::deepspace
