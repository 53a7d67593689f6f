// The symbol synchroniser of the Huygens relay's flight receiver, as a model built on the DTTL.
#pragma once

#include "demodulation/dttl.h"

#include <deque>

namespace gr::deepspace
{

// The loop gain K (Popken, Eqs. 6 to 10).
double flight_gain(double k_sw, bool agc_halvings, double esn0_db, double symbol_rate);

// A first-order loop whose gain follows the receiver's AGC, and which is left to slip. With a K_SW
// of 0 the model is switched out, and this is the modern DTTL.
class FlightDttl : public Dttl
{
public:
    FlightDttl(History<float>& input, const dttl_config& config, double search_budget = 1,
               const ChipLayout& layout = {});

    void set_k_sw(double k_sw);
    void set_esn0_db(std::optional<double> esn0_db) { d_config.esn0_db = esn0_db; }
    // The carrier's C/N0 from this sample on, which drives the AGC.
    void note_carrier(int64_t sample, double cn0_hz)
    {
        d_carrier_levels.emplace_back(sample, cn0_hz);
    }

protected:
    Steering steering() const override;
    void commit(const LineSeries& line, size_t n, bool locked) override;

private:
    bool is_flying() const { return d_config.k_sw > 0; }
    double agc_esn0() const;
    int order() const override { return is_flying() ? 1 : Dttl::order(); }
    double settled_bandwidth_hz(const LoopState& state) const override;

    std::deque<std::pair<int64_t, double>> d_carrier_levels;
};

} // namespace gr::deepspace
