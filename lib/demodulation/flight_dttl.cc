#include "demodulation/flight_dttl.h"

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

FlightDttl::FlightDttl(History<float>& input, const dttl_config& c, double search_budget,
                       const ChipLayout& layout)
    : Dttl(input, c, search_budget, layout)
{
    within("the NCO and TCXO offsets in ppm", c.nco_offset_ppm + c.tcxo_offset_ppm, -1e4, 1e4);
    set_k_sw(c.k_sw);
}

void FlightDttl::set_k_sw(double k_sw)
{
    d_config.k_sw = within("k_sw", k_sw, 0, 16);
    if (is_flying() && has_started())
        d_state.motion.freq = steering().rest_rate;
}

// The hardware infers Es/N0 from the carrier, so a timing error does not lower it.
double FlightDttl::agc_esn0() const
{
    if (d_config.esn0_db)
        return from_db(*d_config.esn0_db);
    if (!d_carrier_levels.empty() && d_carrier_levels[0].first <= position())
        return d_carrier_levels[0].second * flight_data_to_carrier() / d_config.symbol_rate;
    return d_mean.esn0() * chips();
}

Dttl::Steering FlightDttl::steering() const
{
    if (!is_flying())
        return Dttl::steering();
    const bool has_quarters = d_config.sample_rate >= 8 * chip_rate(); // that share no sample
    return {has_quarters ? std::max(d_mean.quarters, 0.03 * d_mean.power) + 1e-60
                         : d_mean.signal_power(),
            1, agc_esn0(),
            chip_rate() * (1 - 1e-6 * (d_config.nco_offset_ppm + d_config.tcxo_offset_ppm))};
}

double FlightDttl::settled_bandwidth_hz(const LoopState& state) const
{
    const dttl_config& c = d_config; // K = 4 B T, for a detector of unit slope
    return is_flying() ? flight_gain(c.k_sw, c.agc_halvings, to_db(agc_esn0()), c.symbol_rate) *
                             chip_rate() / 4
                       : Dttl::settled_bandwidth_hz(state);
}

void FlightDttl::commit(const LineSeries& line, size_t n, bool locked)
{
    Dttl::commit(line, n, locked);
    while (d_carrier_levels.size() > 1 && d_carrier_levels[1].first < position() + int64_t(n))
        d_carrier_levels.pop_front();
}

} // namespace gr::deepspace
