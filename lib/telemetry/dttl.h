// The data transition tracking loop (Popken, Fig. 1).
//
// Bi-phase is tracked as NRZ at twice the rate, and the halves are then paired. Below, a "chip" is
// a symbol of NRZ or half a symbol of bi-phase.
#pragma once

#include "telemetry/synchroniser.h"

#include <gnuradio/deepspace/telemetry_types.h>

#include <deque>

namespace gr::deepspace
{

struct DttlOutput {
    std::vector<float> symbols; // of about unit power
    // The detector's output, which averages to the S-curve, and how far the loop's clock is ahead
    // of one at the nominal rate. Both are in symbols.
    std::vector<float> errors, leads;
    double first_s, period_s; // of these symbols
    double esn0, bandwidth_hz;
    bool locked, slipped;
};

class Dttl : public Synchroniser<float>
{
public:
    explicit Dttl(const dttl_config& config);

    void set_bandwidth(double hz);
    void set_k_sw(double k_sw);
    void set_esn0_db(std::optional<double> esn0_db) { d_config.esn0_db = esn0_db; }
    // The carrier's C/N0 from this sample on, which drives the flight hardware's AGC.
    void note_carrier(int64_t sample, double cn0_hz);
    // The rate and pulse from this sample on, as an estimator found them.
    void note_rate(int64_t sample, double symbol_rate, bool bi_phase);
    double bandwidth_hz() const;
    const DttlOutput& output() const { return d_output; }

private:
    // Means over a block, of integrals in units of their own length.
    struct Moments {
        double power = 0, noise = 0, neighbours = 0; // in-phase: I^2, split symbols, I(k) I(k-1)
        double quarters = 0;                         // signal power, whatever the timing
        cd clock;                                    // its angle is the timing error
        double clock_noise = 0;
        double pairs[2] = {}; // I(k) I(k-1), by the parity of k
        void blend(const Moments& other, double share);
    };
    struct State {
        Motion clock; // in chips; time 0 is the next sample
        int64_t chip = 0;
        double last = 0, dc = 0, size = 0; // the chips lie at dc - size and dc + size
    };
    struct Pass {
        State state;
        Moments moments;
        std::vector<float> chips, errors, leads;
        double first_s = 0;
        double early_clock = 0; // the real part of Moments::clock over the first half
    };

    size_t block_length() const override;
    size_t shortest_block() const override { return d_windows.shortest() / 4; }
    size_t search_length() const override { return d_windows.longest(); }
    size_t margin() const override { return size_t(3 * chip_samples()) + 4; }
    bool search(size_t n, bool was_locked) override;
    bool attempt(size_t n) override;
    void coast(size_t n) override { emit(run(n, 0), n, false); }
    void take_notes() override;
    void find_dc(size_t n);
    Pass run(size_t n, double bandwidth_hz) const;
    void emit(const Pass& pass, size_t n, bool locked);
    void watch_for_slips(const Moments& moments);

    bool is_flight() const { return d_config.k_sw > 0; }
    int chips() const { return d_config.bi_phase ? 2 : 1; }
    double chip_rate() const { return d_config.symbol_rate * chips(); }
    double chip_samples() const { return d_config.sample_rate / chip_rate(); }
    double signal_power() const;
    double chip_esn0() const;
    double agc_esn0() const;
    double slope() const;

    dttl_config d_config;
    WindowLadder d_windows;
    State d_state;
    Moments d_mean;
    double d_clock_cn0_hz = 0, d_locked_s = 0, d_timing_error = 0, d_level = 0;
    std::deque<std::pair<int64_t, double>> d_carrier_levels;
    std::deque<std::pair<int64_t, dttl_config>> d_changes;
    int d_pairing = 0;
    float d_half = 0;
    bool d_slipped = false;
    DttlOutput d_output;
};

} // namespace gr::deepspace
