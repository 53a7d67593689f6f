#include "blocks/demodulator_block.h"
#include "blocks/messages.h"

#include <gnuradio/deepspace/carrier_pll.h>

namespace gr::deepspace
{
namespace
{

class pll_impl : public loop_block<carrier_pll>
{
public:
    explicit pll_impl(const pll_config& config)
        : gr::block("carrier_pll", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::makev(1, 3, {sizeof(cf), sizeof(float), sizeof(float)})),
          loop_block(config, "carrier")
    {
    }

private:
    void on_tag(const tag_t& tag) override
    {
        loop_block::on_tag(tag);
        // A tracker's tag gives the frequency that it has already taken out.
        if (has_key(tag.key, "carrier") && std::isnan(lookup(tag.value, "tone_resolution_hz", NAN)))
            static_cast<ResidualCarrierLoop&>(loop()).hint(
                tag.offset, {lookup(tag.value, "t", tag.offset / d_sample_rate), 0,
                             lookup(tag.value, "freq_hz", NAN), lookup(tag.value, "rate_hz_s", 0)});
    }

    void send_samples(const CarrierLoop::Output& out) override
    {
        d_scaled = out.samples;
        scale(d_scaled.data(), d_scaled.size(), out.gain);
        queue(0, d_scaled);
    }

    std::vector<cf> d_scaled;
};

} // namespace

carrier_pll::sptr carrier_pll::make(const pll_config& config)
{
    return gnuradio::make_block_sptr<pll_impl>(config);
}

} // namespace gr::deepspace
