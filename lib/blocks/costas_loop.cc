#include "blocks/demodulator_block.h"

#include <gnuradio/deepspace/costas_loop.h>

namespace gr::deepspace
{
namespace
{

class costas_impl : public loop_block<costas_loop>
{
public:
    explicit costas_impl(const costas_config& config)
        : gr::block("costas_loop", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 3, sizeof(float))),
          loop_block(config, "costas")
    {
    }

private:
    void send_samples(const CarrierLoop::Output& out) override
    {
        d_data.resize(out.samples.size());
        std::transform(out.samples.begin(), out.samples.end(), d_data.begin(),
                       [&](cf x) { return out.gain * x.real(); });
        queue(0, d_data);
    }

    std::vector<float> d_data;
};

} // namespace

costas_loop::sptr costas_loop::make(const costas_config& config)
{
    return gnuradio::make_block_sptr<costas_impl>(config);
}

} // namespace gr::deepspace
