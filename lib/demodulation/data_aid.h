// The phase detector for data that lie directly on a residual carrier.
//
// To a plain PLL such data are noise, however strong they are, and unbalanced data are a bias. Less
// the carrier they are BPSK, so a Costas detector reads the phase from them. The two detectors are
// weighted by their measured signal-to-noise ratios.
#pragma once

#include "acquisition/lock_detector.h"

#include <optional>

namespace gr::deepspace
{

class DataAid
{
public:
    // The carrier's mean, with the imaginary part of both detectors. `squares` is the mean square
    // of the arm filter's output, and `arms` the mean of that output.
    cf combine(cf mean, cf arms, cf squares, double amplitude)
    {
        const auto a = float(amplitude);
        d_carrier_seen.values.push_back(mean);
        d_data_seen.values.push_back(2 * a * arms - squares - a * a);
        if (!d_data || d_data->amplitude() <= 0)
            return mean;
        const double plain = 1 / (1 / d_carrier->loop_cn0_hz() + d_bias / square(a)),
                     aided = 4 * d_data->loop_cn0_hz();
        const double costas = a * d_data_seen.values.back().imag() / (2 * d_data->amplitude());
        return {mean.real(), float((plain * mean.imag() + aided * costas) / (plain + aided))};
    }

    // Ends a run of combine() at this interval, and learns from it if the carrier was at rest.
    void finish(double interval_s, double symbols, bool at_rest)
    {
        d_carrier_seen.interval_s = d_data_seen.interval_s = interval_s;
        const cd carrier = d_carrier_seen.mean();
        d_spread = d_data_seen.mean() + carrier * carrier;
        d_spread = std::abs(d_spread) > least_deviations * d_data_seen.deviation() ? d_spread : 0;
        if (at_rest && d_data_seen.values.size() > 8) {
            // A run of equal symbols is a slow error, which the scatter between updates misses.
            const double density =
                2 * square(carrier.imag()) * interval_s * d_data_seen.values.size();
            d_symbols = std::min(d_symbols + symbols, symbol_memory);
            const double share = std::min(symbols / d_symbols, 1.0);
            d_quadrature += share * (d_data_seen.mean().real() - d_quadrature);
            d_variance = square(1 - share) * d_variance + square(share * d_data_seen.deviation());
            d_bias += (density - d_bias) / (d_carrier ? bias_memory : 1);
            d_carrier ? d_carrier->update(d_carrier_seen) : void(d_carrier.emplace(d_carrier_seen));
            d_data ? d_data->update(d_data_seen) : void(d_data.emplace(d_data_seen));
        }
        d_carrier_seen.values.clear(), d_data_seen.values.clear();
    }

    // After a run at an amplitude of 0, the carrier's phase in cycles: unbalanced data move the
    // mean, but still spread in quadrature to the carrier. It is 0 if they do not show.
    double phase_by_spread() const { return std::arg(d_spread) / 2 / two_pi; }

    // About another line, such as a spur close to the carrier, the data turn and have no
    // quadrature.
    bool shows_data() const { return d_quadrature > data_deviations * std::sqrt(d_variance); }
    bool lacks_data() const { return d_symbols == symbol_memory && !shows_data(); }

private:
    static constexpr double symbol_memory =
        1500; // which show data at Es/N0 = -8 dB by 7 deviations
    static constexpr double data_deviations = 3;
    static constexpr double least_deviations = 5; // of the spread: its phase is then within 0.1 rad
    static constexpr double bias_memory = 20;     // blocks

    cd d_spread;
    // The data's power in quadrature less that in phase, as a running mean with its variance.
    double d_quadrature = 0, d_variance = 0, d_symbols = 0;
    double d_bias = 0; // as a noise density
    std::optional<LockDetector> d_carrier, d_data;
    LineSeries d_carrier_seen, d_data_seen;
};

} // namespace gr::deepspace
