#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

//! Finds and tracks a carrier, and publishes the track on "track". Output 0 is the input with the
//! Doppler removed and "carrier" tags; outputs 1 and 2 are frequency in Hz and C/N0 in dB-Hz.
class carrier_tracker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_tracker>;
    static sptr make(const tracker_config& config);

    //! The lag in force, which memory may hold below the configured one.
    virtual double lag_s() const = 0;
    //! The longest for which a strong carrier can go unnoticed.
    virtual double revisit_s() const = 0;
};

} // namespace gr::deepspace
