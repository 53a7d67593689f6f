#include "array/phaser.h"
#include "blocks/combining_block.h"

#include <gnuradio/deepspace/array_phaser.h>

namespace gr::deepspace
{
namespace
{

class phaser_impl : public array_phaser, public combining_block<Phaser>
{
public:
    explicit phaser_impl(const Phaser::Config& c)
        : gr::block("array_phaser", io_signature::make(c.inputs, c.inputs, sizeof(cf)),
                    io_signature::make(1, 1, sizeof(cf))),
          combining_block(c)
    {
    }

    double lag_s() const override { return d_kernel.lag_s(); }
};

} // namespace

array_phaser::sptr array_phaser::make(const tracker_config& config, int inputs)
{
    within("inputs", inputs, 1, most_antennas);
    return gnuradio::make_block_sptr<phaser_impl>(Phaser::Config{config, inputs});
}

} // namespace gr::deepspace
