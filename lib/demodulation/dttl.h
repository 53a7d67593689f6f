// The data transition tracking loop (Popken, Fig. 1).
//
// Bi-phase is tracked as NRZ at twice the rate, and the halves are then paired. Below, a "chip" is
// a symbol of NRZ or half a symbol of bi-phase.
#pragma once

#include "acquisition/clock_search.h"
#include "demodulation/flight_model.h"
#include "demodulation/synchroniser.h"
#include "dsp/history.h"

#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

// Means over chips, of integrals in units of their own length.
struct ChipMoments {
    double power = 0, noise = 0; // of the in-phase integrals, and from their split halves
    double quarters = 0;         // the signal's power, whatever the timing
    double fourth = 0;           // power, from a matched filter
    double pairs[2] = {};        // I(k) I(k-1), by the parity of k

    void blend(const ChipMoments& other, double share);
    double signal_power() const { return std::max(power - noise, 0.03 * power) + 1e-60; }
    double esn0() const
    {
        return std::max(power - noise, 1e-3 * noise) / (2 * noise + 1e-6 * power + 1e-60);
    }
};

// Sums over a batch of chips.
struct ChipSums {
    float detector, power, noise, quarters, pairs[2], clock_re, clock_im, level, size, signs,
        fourth;
};

// What a loop that is built on the DTTL reads and writes.
struct ChipLayout {
    size_t parts = 1, values = 1; // floats in a sample; soft values from a chip
    size_t chips_a_pulse = 1;
    double reach_chips = 0; // of its filter, either side
};

class Dttl : public Synchroniser
{
public:
    Dttl(History<float>& input, const dttl_config& config, double search_budget = 1,
         const ChipLayout& layout = {});

    // 0 picks one from the signal. A bad one is refused under `name`.
    void set_bandwidth(double hz, const char* name = "loop_bandwidth_hz");
    double symbol_rate() const { return d_config.symbol_rate * d_layout.values; }
    double first_sample_s() const { return d_config.first_sample_s; }
    FlightModel& flight() { return d_flight; }
    void set_k_sw(double k_sw);
    void want_internals(bool wanted) { d_internals = wanted; }

    struct Output {
        std::vector<float> symbols; // of about unit power
        // If asked for: the detector's output, which averages to the S-curve, and how far the
        // loop's clock is ahead of one at the nominal rate. Both are in symbols.
        std::vector<float> errors, leads;
        double first_s = 0, period_s = 1; // of these symbols
        double esn0 = 0;
        bool slipped = false;
    };
    // The block that step() has just made.
    const Output& output() const { return d_output; }

protected:
    // How the detector's output moves the clock.
    struct Steering {
        double signal_power; // to which the detector is scaled
        double gain;         // that brings it to unit slope
        double esn0;         // as reported
        double rest_rate;    // of a first-order loop's oscillator, in chips a second
    };
    virtual Steering steering() const;
    bool is_signal() const override;
    int order() const override { return d_flight.is_flying() ? 1 : d_config.order; }
    double settled_bandwidth_hz(const LoopState& state) const override;
    void start(double step, const Motion& fit, int64_t first, size_t n) override;
    void commit(const LineSeries& line, size_t n, bool locked) override;

    std::vector<Hypothesis> search(const Dwell& dwell, double false_alarm, double& work) override;
    // Readies n samples, and margin() either side, for detect().
    virtual void load(int64_t first, size_t n);
    // The first chip's edge is at position `edge` in what was loaded, and each is `length` long.
    virtual ChipSums detect(double edge, double length, int count, float scale, float* values,
                            float* errors);

    int chips() const { return d_config.bi_phase ? 2 : 1; }
    double chip_rate() const { return d_config.symbol_rate * chips(); }

    struct Baseline {
        double dc = 0, size = 0; // the chips lie at dc - size and dc + size
    };
    // What the last run gave.
    struct {
        std::vector<float> chips, errors, leads;
        ChipMoments moments;
        Baseline baseline;
        double first_s = 0;
    } d_run;
    dttl_config d_config;
    const ChipLayout d_layout;
    History<float>& d_input;
    ClockAcquirer d_acquirer;
    ChipMoments d_mean;
    int64_t d_chip = 0; // the next; the loop's phase is this at its first edge

private:
    static Plan plan_for(const dttl_config& config, double search_budget, const ChipLayout& layout);
    int64_t available() const override { return d_input.end() / d_layout.parts; }
    bool closed() const override { return d_input.closed(); }
    void forget_before(int64_t sample) override
    {
        d_input.forget_before(sample * int64_t(d_layout.parts));
    }
    LineSeries run(LoopState& state, int64_t first, size_t n, size_t updates,
                   double bandwidth_hz) override;
    void watch_for_slips(const LineSeries& line);

    FlightModel d_flight;
    Baseline d_baseline;
    double d_timing_error = 0, d_level = 0;
    int d_pairing = 0;
    float d_half = 0;
    bool d_slipped = false, d_fresh = true, d_fitting_baseline = false, d_internals = false;
    std::vector<double> d_integral;
    Output d_output;
};

} // namespace gr::deepspace
