#include "blocks/demodulator_block.h"
#include "blocks/messages.h"
#include "dsp/loop_filter.h"

#include <gnuradio/deepspace/dttl.h>

namespace gr::deepspace
{
namespace
{

class dttl_impl : public dttl, public demodulator_block
{
public:
    explicit dttl_impl(const dttl_config& config)
        : gr::block("dttl", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 3, sizeof(float))),
          demodulator_block(std::make_unique<Demodulator>(config), config.sample_rate,
                            {nullptr, nullptr, "status"}),
          d_config(config)
    {
    }

    void set_loop_bandwidth_hz(double hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel->clock()->set_bandwidth(hz);
        d_config.loop_bandwidth_hz = hz;
    }

    double loop_bandwidth_hz() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel->clock()->bandwidth_hz();
    }

    void set_k_sw(double k_sw) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel->clock()->set_k_sw(k_sw);
        d_config.k_sw = k_sw;
    }

    void set_esn0_db(std::optional<double> esn0_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel->clock()->flight().set_esn0_db(d_config.esn0_db = esn0_db);
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (has_key(tag.key, "carrier") && lookup(tag.value, "locked", 0))
            d_kernel->clock()->flight().note_carrier(sample_of(tag),
                                                     from_db(lookup(tag.value, "cn0_dbhz", 0)));
        if (has_key(tag.key, "symbol_rate"))
            change_rate(lookup(tag.value, "symbol_rate", 0), lookup(tag.value, "bi_phase", 0));
        demodulator_block::on_tag(tag);
    }

    void change_rate(double symbol_rate, bool bi_phase)
    {
        if (symbol_rate == d_config.symbol_rate && bi_phase == d_config.bi_phase)
            return;
        dttl_config changed = d_config;
        changed.symbol_rate = symbol_rate, changed.bi_phase = bi_phase;
        changed.loop_bandwidth_hz =
            std::min(changed.loop_bandwidth_hz, most_bandwidth_time * symbol_rate);
        try {
            replace_kernel(std::make_unique<Demodulator>(changed));
            d_config = changed;
        } catch (const std::invalid_argument& error) {
            d_logger->warn("the symbol_rate tag is ignored: {}", error.what());
        }
    }

    size_t accept(const void* items, size_t n) override
    {
        const auto* samples = static_cast<const float*>(items);
        d_kernel->clock()->want_internals(connected(1));
        d_samples.assign(samples, samples + std::min<size_t>(n, 1 << 14));
        return demodulator_block::accept(d_samples.data(), d_samples.size());
    }

    void send_with_symbols(const Dttl& loop) override
    {
        queue(1, loop.output().errors);
        queue(2, loop.output().leads);
    }

    dttl_config d_config;
    std::vector<cf> d_samples;
};

} // namespace

dttl::sptr dttl::make(const dttl_config& config)
{
    return gnuradio::make_block_sptr<dttl_impl>(config);
}

} // namespace gr::deepspace
