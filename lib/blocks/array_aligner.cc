#include "array/aligner.h"
#include "blocks/array_block.h"

#include <gnuradio/deepspace/array_aligner.h>

namespace gr::deepspace
{
namespace
{

class aligner_impl : public array_aligner, public array_block<Aligner>
{
public:
    explicit aligner_impl(const aligner_config& c)
        : gr::block("array_aligner", io_signature::make(c.inputs, c.inputs, sizeof(cf)),
                    io_signature::make(c.inputs, c.inputs, sizeof(cf))),
          array_block(c), d_upstream(c.inputs)
    {
        message_port_register_out(d_port);
        for (int port = 0; port < c.inputs; ++port)
            set_min_output_buffer(port, 1 << 16);
    }

private:
    void on_input_tag(size_t input, const tag_t& tag) override
    {
        if (const auto time = time_of(tag); time && tag.offset == 0)
            d_kernel.set_start(input, time->first, time->second);
        d_upstream[input].push_back(tag);
    }

    bool refill() override
    {
        if (!d_kernel.step())
            return false;
        const auto& out = d_kernel.output();
        const uint64_t first = items_queued();
        for (size_t i = 0; i < out.samples.size(); ++i) {
            for (auto& tags = d_upstream[i]; !tags.empty(); tags.pop_front()) {
                const int64_t index = int64_t(tags[0].offset) - out.first_inputs[i];
                if (index >= int64_t(out.samples[i].size()))
                    break;
                pass_tag(tags[0], first + std::max<int64_t>(index, 0), 1, i);
            }
            queue(i, out.samples[i]);
        }
        message_port_pub(d_port, dictionary({{"t", out.t}, {"delay_s", to_message(out.delays_s)}}));
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("delays");
    std::vector<std::deque<tag_t>> d_upstream; // tags that wait for their sample
};

} // namespace

array_aligner::sptr array_aligner::make(const aligner_config& config)
{
    within("inputs", config.inputs, 1, most_antennas);
    return gnuradio::make_block_sptr<aligner_impl>(config);
}

} // namespace gr::deepspace
