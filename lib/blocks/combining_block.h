// What the blocks that add antennas share: the sum, its tags, and the "antennas" message.
#pragma once

#include "array/sum.h"
#include "blocks/array_block.h"

namespace gr::deepspace
{

template <class Kernel>
class combining_block : public array_block<Kernel>
{
protected:
    template <class Config>
    explicit combining_block(const Config& config) : array_block<Kernel>(config)
    {
        this->message_port_register_out(d_port);
    }

    // Before each step.
    virtual void prepare() {}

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
        prepare();
        if (!this->d_kernel.step())
            return false;
        const auto& out = this->d_kernel.output();
        this->queue(0, out.combined);
        for (size_t i = 0; i < out.aligned.size(); ++i) {
            this->queue(1 + i, out.aligned[i]);
            this->queue(1 + out.aligned.size() + i, out.phases[i]);
        }
        if (out.t >= d_next_report_s) {
            d_next_report_s = out.t + report_interval_s;
            std::vector<double> cn0, weights, freq_hz, phase_rad;
            for (const AntennaReport& antenna : out.antennas) {
                cn0.push_back(antenna.cn0_hz > 0 ? to_db(antenna.cn0_hz) : NAN);
                weights.push_back(antenna.share);
                freq_hz.push_back(antenna.freq_hz);
                phase_rad.push_back(two_pi * wrap(antenna.phase - out.antennas[0].phase));
            }
            this->message_port_pub(d_port,
                                   dictionary({{"t", out.t},
                                               {"cn0_dbhz", to_message(cn0)},
                                               {"weight", to_message(weights)},
                                               {"freq_hz", to_message(freq_hz)},
                                               {"phase_rad", to_message(phase_rad)},
                                               {"combined_cn0_dbhz", to_db(out.combined_cn0_hz)},
                                               {"rho", out.rho},
                                               {"loop_bandwidth_hz", out.bandwidth_hz},
                                               {"aligned_symbols", int(out.aligned_symbols)}}));
        }
        return true;
    }

    static constexpr double report_interval_s = 0.1;
    const pmt::pmt_t d_port = pmt::intern("antennas");
    double d_next_report_s = 0;
};

} // namespace gr::deepspace
