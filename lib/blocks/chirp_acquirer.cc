#include "acquisition/chirp_search.h"
#include "blocks/messages.h"
#include "blocks/stream_block.h"

#include <gnuradio/deepspace/chirp_acquirer.h>

namespace gr::deepspace
{
namespace
{

class acquirer_impl : public chirp_acquirer, public stream_block
{
public:
    acquirer_impl(const search_config& config, double interval_s)
        : gr::block("chirp_acquirer", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(0, 1, sizeof(cf))),
          d_search(config), d_sample_rate(config.sample_rate),
          d_period(std::max<uint64_t>(within("interval_s", interval_s, 0, 1e6) * d_sample_rate,
                                      d_search.samples_needed()))
    {
        message_port_register_out(d_port);
    }

private:
    size_t accept(const void* items, size_t n) override
    {
        const auto* samples = static_cast<const cf*>(items);
        const uint64_t needed = d_search.samples_needed(), into = d_seen % d_period;
        n = std::min(n, (into < needed ? needed : d_period) - into);
        d_held.insert(d_held.end(), samples, samples + n);
        d_seen += n;
        if (into + n == needed)
            search(d_seen - needed);
        if (into + n >= needed)
            finish();
        return n;
    }

    void finish() override
    {
        queue(0, d_held);
        d_held.clear();
    }

    void search(uint64_t first)
    {
        zero_non_finite(d_held.data(), d_held.size());
        const acquisition line = d_search.acquire(d_held.data());
        const auto message = dictionary({{"t", (first + (d_held.size() - 1) / 2.0) / d_sample_rate},
                                         {"freq_hz", line.freq_hz},
                                         {"rate_hz_s", line.rate_hz_s},
                                         {"cn0_dbhz", line.cn0_dbhz},
                                         {"locked", line.detected}});
        message_port_pub(d_port, message);
        if (line.detected)
            queue_tag(first, pmt::intern("carrier"), message);
    }

    const pmt::pmt_t d_port = pmt::intern("found");
    ChirpSearch d_search;
    double d_sample_rate;
    uint64_t d_period, d_seen = 0;
    std::vector<cf> d_held;
};

} // namespace

chirp_acquirer::sptr chirp_acquirer::make(const search_config& config, double interval_s)
{
    return gnuradio::make_block_sptr<acquirer_impl>(config, interval_s);
}

} // namespace gr::deepspace
