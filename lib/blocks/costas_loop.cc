#include "blocks/loop_block.h"
#include "telemetry/costas.h"

#include <gnuradio/deepspace/costas_loop.h>

namespace gr::deepspace
{
namespace
{

class costas_impl : public loop_block<costas_loop, Costas>
{
public:
    explicit costas_impl(const costas_config& config)
        : gr::block("costas_loop", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 3, sizeof(float))),
          loop_block(config, "costas"), d_decimation(config.decimation)
    {
    }

private:
    void on_tag(const tag_t& tag) override
    {
        queue_tag(tag.offset / d_decimation, tag.key, tag.value);
    }

    size_t d_decimation;
};

} // namespace

costas_loop::sptr costas_loop::make(const costas_config& config)
{
    return gnuradio::make_block_sptr<costas_impl>(config);
}

} // namespace gr::deepspace
