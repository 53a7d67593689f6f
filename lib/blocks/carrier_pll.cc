#include "blocks/loop_block.h"
#include "telemetry/carrier_loop.h"

#include <gnuradio/deepspace/carrier_pll.h>

namespace gr::deepspace
{
namespace
{

class pll_impl : public loop_block<carrier_pll, CarrierLoop>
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
        if (!has_key(tag.key, "carrier"))
            queue_tag(tag.offset, tag.key, tag.value);
        else if (!std::exchange(d_started, true)) // later ones arrive while the loop is behind
            d_loop.hint(lookup(tag.value, "freq_hz", NAN));
    }

    bool d_started = false;
};

} // namespace

carrier_pll::sptr carrier_pll::make(const pll_config& config)
{
    return gnuradio::make_block_sptr<pll_impl>(config);
}

} // namespace gr::deepspace
