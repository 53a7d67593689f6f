#include "common.h"

#include <gnuradio/deepspace/channel_impairments.h>

namespace gr::deepspace
{

void bind_channel(py::module& m)
{
    settings_class<channel_config>(m, "channel_config")
        .FIELD(channel_config, rays)
        .FIELD(channel_config, phase_waves)
        .FIELD(channel_config, echo_gain)
        .FIELD(channel_config, echo_delay_s)
        .FIELD(channel_config, spurs)
        .FIELD(channel_config, noise)
        .FIELD(channel_config, filter_centre_hz)
        .FIELD(channel_config, filter_width_hz)
        .FIELD(channel_config, agc_step_db)
        .FIELD(channel_config, agc_period_s)
        .FIELD(channel_config, dropout_s)
        .FIELD(channel_config, dropout_period_s)
        .FIELD(channel_config, dropouts_unmarked)
        .FIELD(channel_config, adc_bits)
        .FIELD(channel_config, gain)
        .FIELD(channel_config, seed);
    block_class<channel_impairments, channel_config>(m, "channel_impairments",
                                                     "Keywords: the fields of channel_config.");
}

} // namespace gr::deepspace
