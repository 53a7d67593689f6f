#include "array/combiner.h"
#include "array/correlator.h"
#include "blocks/combining_block.h"

#include <gnuradio/deepspace/array_combiner.h>

namespace gr::deepspace
{
namespace
{

io_signature::sptr outputs_for(int inputs)
{
    std::vector<int> sizes(1 + inputs, sizeof(cf));
    sizes.resize(1 + 2 * inputs, sizeof(float));
    return io_signature::makev(1, sizes.size(), sizes);
}

template <class Kernel>
class combiner_impl : public array_combiner, public combining_block<Kernel>
{
public:
    explicit combiner_impl(const combiner_config& c)
        : gr::block("array_combiner", io_signature::make(c.inputs, c.inputs, sizeof(cf)),
                    outputs_for(c.inputs)),
          combining_block<Kernel>(c), d_inputs(c.inputs)
    {
    }

private:
    void prepare() override { this->d_kernel.want_phases(this->connected(1 + d_inputs)); }

    size_t d_inputs;
};

} // namespace

array_combiner::sptr array_combiner::make(const combiner_config& config)
{
    within("inputs", config.inputs, 1, most_antennas);
    if (config.detector == "correlation")
        return gnuradio::make_block_sptr<combiner_impl<Correlator>>(config);
    return gnuradio::make_block_sptr<combiner_impl<Combiner>>(config);
}

} // namespace gr::deepspace
