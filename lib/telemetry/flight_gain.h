// The loop gain of the Huygens receiver's DTTL (Popken, Eqs. 6 to 10).
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// Es/N0 over the carrier's C/N0, times the symbol rate, at the nominal index of 1.34 rad.
inline double flight_data_to_carrier()
{
    return 2 * square(std::cyl_bessel_j(1, 1.34) / std::cyl_bessel_j(0, 1.34));
}

inline double flight_gain(double k_sw, bool agc_halvings, double esn0_db, double symbol_rate)
{
    constexpr double clock_hz = 4.0625e6, noise_bandwidth_hz = 12e6, adc_gain = 7.59;
    static const double data_share = 2 * square(std::cyl_bessel_j(1, 1.34));
    const double snr = from_db(esn0_db) * symbol_rate / noise_bandwidth_hz / data_share; // Eq. 10
    const double peak_volts = std::sqrt(from_db(7) / 10 / (1 + 1 / snr));                // Eq. 9
    const double short_loop = 2 / pi * std::sqrt(2 * data_share * from_db(-1.8));        // Eq. 8
    const double halvings = agc_halvings ? (esn0_db > 8.64) + (esn0_db > 14.84) : 0;
    const double clocks = clock_hz / symbol_rate;
    return peak_volts * adc_gain * short_loop * 4 * clocks * k_sw * std::exp2(-halvings) / 2 *
           (clocks / 8 / (1 << 20));
}

} // namespace gr::deepspace
