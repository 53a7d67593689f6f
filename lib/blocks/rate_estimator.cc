#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "estimation/rate_ladder.h"

#include <gnuradio/deepspace/rate_estimator.h>

namespace gr::deepspace
{
namespace
{

class rate_estimator_impl : public rate_estimator, public stream_block
{
public:
    rate_estimator_impl(const ladder_config& config, int blocks)
        : gr::block("rate_estimator",
                    io_signature::make(1, 1, config.real ? sizeof(float) : sizeof(cf)),
                    io_signature::make(0, 1, config.real ? sizeof(float) : sizeof(cf))),
          d_config(config), d_ladder(config),
          d_window(within("blocks", blocks, 1, 1e6) * config.block_symbols *
                   d_ladder.longest_symbol())
    {
        require(d_window <= 1 << 25, "one estimate needs ", d_window, " samples and the limit is ",
                1 << 25, ": use fewer blocks");
        message_port_register_out(d_port);
    }

private:
    size_t accept(const void* items, size_t n) override
    {
        n = std::min(n, d_window - d_held.size());
        if (const auto* reals = static_cast<const float*>(items); d_config.real)
            d_held.insert(d_held.end(), reals, reals + n);
        else
            d_held.insert(d_held.end(), static_cast<const cf*>(items),
                          static_cast<const cf*>(items) + n);
        if (d_held.size() == d_window)
            finish();
        return n;
    }

    void finish() override
    {
        zero_non_finite(d_held.data(), d_held.size());
        if (d_held.size() > 4 * d_ladder.longest_symbol() + 2)
            publish(d_ladder.estimate(d_held.data(), d_held.size()));
        if (d_config.real && connected(0)) {
            std::vector<float> reals(d_held.size());
            std::transform(d_held.begin(), d_held.end(), reals.begin(),
                           [](cf x) { return x.real(); });
            queue(0, reals);
        } else {
            queue(0, d_held);
        }
        d_first += d_held.size();
        d_held.clear();
    }

    void publish(const rate_estimate& e)
    {
        const auto message = dictionary({{"t", d_first / d_config.sample_rate},
                                         {"symbol_rate", e.symbol_rate},
                                         {"esn0_db", e.esn0_db},
                                         {"timing", e.timing},
                                         {"bi_phase", e.manchester},
                                         {"confidence", e.confidence},
                                         {"detected", e.detected}});
        message_port_pub(d_port, message);
        const std::pair now(e.symbol_rate, e.manchester);
        if (e.detected && e.confidence > 0.9 && std::exchange(d_tagged, now) != now)
            queue_tag(d_first, pmt::intern("symbol_rate"), message);
    }

    const pmt::pmt_t d_port = pmt::intern("estimate");
    ladder_config d_config;
    RateLadder d_ladder;
    size_t d_window;
    uint64_t d_first = 0;
    std::vector<cf> d_held;
    std::pair<double, bool> d_tagged;
};

} // namespace

rate_estimator::sptr rate_estimator::make(const ladder_config& config, int blocks)
{
    return gnuradio::make_block_sptr<rate_estimator_impl>(config, blocks);
}

} // namespace gr::deepspace
