#include "blocks/stream_block.h"
#include "simulation/channel.h"

#include <gnuradio/deepspace/channel_impairments.h>

namespace gr::deepspace
{
namespace
{

class impairments_impl : public channel_impairments, public stream_block
{
public:
    explicit impairments_impl(const channel_config& config)
        : gr::block("channel_impairments", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 1, sizeof(cf))),
          d_channel(config)
    {
    }

private:
    size_t accept(const void* items, size_t n) override
    {
        d_channel.push(static_cast<const cf*>(items), n);
        return n;
    }

    void finish() override { d_channel.finish(); }

    bool refill() override
    {
        const auto samples = d_channel.next();
        if (samples)
            queue(0, *samples);
        return samples.has_value();
    }

    SimulatedChannel d_channel;
};

} // namespace

channel_impairments::sptr channel_impairments::make(const channel_config& config)
{
    return gnuradio::make_block_sptr<impairments_impl>(config);
}

} // namespace gr::deepspace
