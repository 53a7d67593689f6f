// Settings of the simulated channel. Nothing here depends on GNU Radio.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::deepspace
{

//! The path from a spacecraft to a receiver's samples, in the order in which it acts.
struct channel_config {
    double sample_rate = 1e6;
    //! The complex gain is a sum of rays, each (Hz, size, cycles). Without any it is 1.
    std::vector<std::array<double, 3>> rays;
    //! Phase noise is a sum of cosines, each (Hz, radians, cycles).
    std::vector<std::array<double, 3>> phase_waves;
    double echo_gain = 0, echo_delay_s = 0;
    //! Each is (Hz, dB-Hz, Hz/s, period in seconds). With a period, it is on for the first half.
    std::vector<std::array<double, 4>> spurs;
    bool noise = true;                                //!< of unit power
    double filter_centre_hz = 0, filter_width_hz = 0; //!< a width of 0 leaves the filter out
    double agc_step_db = 0, agc_period_s = 0;         //!< the gain steps up and down in turn
    double dropout_s = 0, dropout_period_s = 0;       //!< the end of each period is silent
    bool dropouts_unmarked = false;                   //!< those samples are left out instead
    int adc_bits = 0;                                 //!< 0: floating point
    double gain = 1;
    std::uint64_t seed = 0;
};

} // namespace gr::deepspace
