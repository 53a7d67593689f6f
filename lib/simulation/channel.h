// What lies between a spacecraft and a receiver's samples.
#pragma once

#include "dsp/filter.h"
#include "dsp/history.h"
#include "dsp/oscillator.h"

#include <gnuradio/deepspace/channel_types.h>

#include <optional>

namespace gr::deepspace
{

class SimulatedChannel
{
public:
    explicit SimulatedChannel(const channel_config& config);

    void push(const cf* samples, size_t n) { d_input.append(samples, n); }
    void finish() { d_input.close(); }
    // The next block of output, if its input is there.
    std::optional<std::vector<cf>> next();

private:
    cd gain_at(double t) const;
    void add_echo(std::vector<cf>& samples) const;
    void fade(std::vector<cf>& samples) const;
    void add_spurs(std::vector<cf>& samples) const;
    void filter(std::vector<cf>& samples, bool last);
    void step_gain_and_drop(std::vector<cf>& samples);

    channel_config d_config;
    History<cf> d_input;
    std::optional<Decimator> d_filter;
    int64_t d_read = 0, d_filtered = 0;
};

} // namespace gr::deepspace
