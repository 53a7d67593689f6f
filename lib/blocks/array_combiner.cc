#include "array/correlator.h"
#include "blocks/array_block.h"

#include <gnuradio/deepspace/array_combiner.h>

namespace gr::deepspace
{
namespace
{

constexpr double report_interval_s = 0.1;

io_signature::sptr outputs_for(int inputs)
{
    std::vector<int> sizes(1 + inputs, sizeof(cf));
    sizes.resize(1 + 2 * inputs, sizeof(float));
    return io_signature::makev(1, sizes.size(), sizes);
}

template <class Kernel>
class combiner_impl : public array_combiner, public array_block<Kernel>
{
public:
    explicit combiner_impl(const combiner_config& c)
        : gr::block("array_combiner", io_signature::make(c.inputs, c.inputs, sizeof(cf)),
                    outputs_for(c.inputs)),
          array_block<Kernel>(c), d_inputs(c.inputs)
    {
        message_port_register_out(d_port);
    }

private:
    // The sum has one clock, rate and frequency, so only the first antenna's tags may speak of
    // them.
    void on_input_tag(size_t input, const tag_t& tag) override
    {
        if (input == 0 || !pmt::is_symbol(tag.key) ||
            pmt::symbol_to_string(tag.key).rfind("rx_", 0) != 0)
            this->pass_tag(tag, tag.offset);
        this->pass_tag(tag, tag.offset, 1, 1 + input);
    }

    bool refill() override
    {
        this->d_kernel.want_phases(this->connected(1 + d_inputs));
        if (!this->d_kernel.step())
            return false;
        const auto& out = this->d_kernel.output();
        this->queue(0, out.combined);
        for (size_t i = 0; i < d_inputs; ++i) {
            this->queue(1 + i, out.aligned[i]);
            this->queue(1 + d_inputs + i, out.phases[i]);
        }
        if (out.t >= d_next_report_s) {
            d_next_report_s = out.t + report_interval_s;
            auto cn0 = out.cn0_hz;
            for (double& value : cn0)
                value = value > 0 ? to_db(value) : NAN;
            message_port_pub(d_port, dictionary({{"t", out.t},
                                                 {"cn0_dbhz", to_message(cn0)},
                                                 {"weight", to_message(out.weights)},
                                                 {"freq_hz", to_message(out.freq_hz)},
                                                 {"phase_rad", to_message(out.phase_rad)},
                                                 {"combined_cn0_dbhz", to_db(out.combined_cn0_hz)},
                                                 {"rho", out.rho},
                                                 {"loop_bandwidth_hz", out.bandwidth_hz},
                                                 {"aligned_symbols", int(out.aligned_symbols)}}));
        }
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("antennas");
    size_t d_inputs;
    double d_next_report_s = 0;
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
