// The Huygens relay's flight receiver, as a law that plugs into the DTTL.
#pragma once

#include "dsp/common.h"

#include <gnuradio/deepspace/telemetry_types.h>

#include <deque>

namespace gr::deepspace
{

// The loop gain K (Popken, Eqs. 6 to 10).
double flight_gain(double k_sw, bool agc_halvings, double esn0_db, double symbol_rate);

// It makes the DTTL a first-order loop whose gain follows the receiver's AGC, and which is left to
// slip. With a K_SW of 0 it is switched out.
class FlightModel
{
public:
    explicit FlightModel(const dttl_config& config);

    bool is_flying() const { return d_config.k_sw > 0; }
    void set_k_sw(double k_sw) { d_config.k_sw = within("k_sw", k_sw, 0, 16); }
    void set_esn0_db(std::optional<double> esn0_db) { d_config.esn0_db = esn0_db; }
    // The carrier's C/N0 from this sample on, which drives the AGC.
    void note_carrier(int64_t sample, double cn0_hz)
    {
        d_carrier_levels.emplace_back(sample, cn0_hz);
    }
    // The loop has reached this sample.
    void advance(int64_t sample);

    // What the AGC takes Es/N0 to be. The loop's `measured` one stands in for want of a carrier.
    double agc_esn0(double measured) const;
    // The loop's bandwidth, and its oscillator's rest rate, in chip rates.
    double bandwidth(double measured_esn0) const;
    double rest_rate() const
    {
        return 1 - 1e-6 * (d_config.nco_offset_ppm + d_config.tcxo_offset_ppm);
    }

private:
    dttl_config d_config;
    std::deque<std::pair<int64_t, double>> d_carrier_levels;
    int64_t d_position = 0;
};

} // namespace gr::deepspace
