#include "demodulation/flight_model.h"

namespace gr::deepspace
{

// Es/N0 over the carrier's C/N0, times the symbol rate, at the nominal index of 1.34 rad.
static double flight_data_to_carrier()
{
    return 2 * square(std::cyl_bessel_j(1, 1.34) / std::cyl_bessel_j(0, 1.34));
}

double flight_gain(double k_sw, bool agc_halvings, double esn0_db, double symbol_rate)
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

FlightModel::FlightModel(const dttl_config& c) : d_config(c)
{
    within("the NCO and TCXO offsets in ppm", c.nco_offset_ppm + c.tcxo_offset_ppm, -1e4, 1e4);
    set_k_sw(c.k_sw);
}

void FlightModel::advance(int64_t sample)
{
    d_position = sample;
    while (d_carrier_levels.size() > 1 && d_carrier_levels[1].first < sample)
        d_carrier_levels.pop_front();
}

// The hardware infers Es/N0 from the carrier, so a timing error does not lower it.
double FlightModel::agc_esn0(double measured) const
{
    if (d_config.esn0_db)
        return from_db(*d_config.esn0_db);
    if (!d_carrier_levels.empty() && d_carrier_levels[0].first <= d_position)
        return d_carrier_levels[0].second * flight_data_to_carrier() / d_config.symbol_rate;
    return measured;
}

// K = 4 B T, for a detector of unit slope.
double FlightModel::bandwidth(double measured_esn0) const
{
    const dttl_config& c = d_config;
    return flight_gain(c.k_sw, c.agc_halvings, to_db(agc_esn0(measured_esn0)), c.symbol_rate) / 4;
}

} // namespace gr::deepspace
