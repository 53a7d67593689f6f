#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

//! Decides the MFSK tones about a carrier at 0 Hz, and publishes them on "tones".
class tone_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<tone_bank>;
    static sptr make(double sample_rate, const tone_plan& plan, const std::string& method = "best",
                     double lag_tones = 3);
};

} // namespace gr::deepspace
