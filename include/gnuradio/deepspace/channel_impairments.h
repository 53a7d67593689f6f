#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/channel_types.h>

namespace gr::deepspace
{

/*! Passes a noiseless signal through fading, phase noise and an echo; adds spurs and noise of unit
 * power; and applies a receiver's filter, gain steps and dropouts.
 *
 * channel_model draws the rays and the phase noise from physical parameters, and is the block to
 * use. Latency: 8192 samples, and half of the filter's length.
 */
class channel_impairments : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_impairments>;
    static sptr make(const channel_config& config);
};

} // namespace gr::deepspace
