// The phase-locked loops: for a residual carrier, and Costas loops.
#pragma once

#include "acquisition/carrier_search.h"
#include "acquisition/interference.h"
#include "demodulation/synchroniser.h"
#include "frontend/channeliser.h"

#include <deque>

namespace gr::deepspace
{

struct CarrierLoopSettings {
    CarrierAcquirer acquirer;
    Channeliser channel; // the loop runs at its rate
    int order;
    double widest_bandwidth_hz; // of the automatic ones
    double search_budget = 1;
    double chip_rate = 0; // of data directly on a residual carrier, which then aid the loop
};

// The bandwidth for a residual carrier: a loop SNR of 25 dB where there is room, and down to 14 dB
// before going under 2 Hz, which real oscillators need.
inline double carrier_bandwidth(double cn0_hz)
{
    return std::max(cn0_hz / 300, std::min(cn0_hz / 25, 2.0));
}

// Its output is the channel with the carrier at rest: a residual one at 1 + 0j, and otherwise the
// data at +1 and -1. It is silent until a signal has been found.
class CarrierLoop : public Synchroniser
{
public:
    CarrierLoop(History<cf>& input, const CarrierLoopSettings& settings);

    // 0 picks one from the signal. A bad one is refused under `name`.
    void set_bandwidth(double hz, const char* name = "loop_bandwidth_hz");
    void set_window(double low_hz, double high_hz);
    void want_internals(bool wanted) { d_internals = wanted; }

    struct Output {
        std::vector<cf> samples;
        float gain = 0;                          // that they are still to be multiplied by
        std::vector<float> freq_hz, phase_error; // for each, if asked for; the error in radians
    };
    // The block that step() has just made.
    const Output& output() const { return d_output; }
    const Channeliser& channel() const { return d_channel; }
    bool is_residual() const { return d_acquirer.kind == CarrierAcquirer::Kind::residual; }
    // Whether the search saw data on a subcarrier about the line. Data directly on a carrier would
    // seem symmetric about a spur beside it too, so they do not count here.
    bool has_subcarrier_data() const { return is_residual() && !d_aided && has_data(); }
    // Data directly on the carrier must lie in quadrature to the line. Until enough symbols have
    // come, neither of these holds. Any other modulation always fits.
    bool fits_data() const { return !d_aided || d_state.aid.shows_data(); }
    bool lacks_data() const { return d_state.aid.lacks_data(); }
    double edge_hz() const { return d_acquirer.edge_hz; }
    // Of the carrier. A suppressed one's is what its loop sees, after the squaring loss.
    double cn0_hz() const { return square(line_order()) * status().cn0_hz; }

protected:
    virtual double automatic_bandwidth_hz(double line_cn0_hz) const = 0;

    std::vector<Hypothesis> search(const Dwell& dwell, double false_alarm, double& work) override;
    std::vector<Hypothesis> search_with(CarrierAcquirer acquirer, const Dwell& dwell,
                                        double false_alarm, double& work) const;
    void commit(const LineSeries& line, size_t n, bool locked) override;

    // The course that the last run took, for each update of `n` outputs.
    struct Update {
        size_t n;
        Motion motion;
    };
    std::vector<Update> d_updates;
    Output d_output;
    History<cf>& d_input;
    CarrierAcquirer d_acquirer;
    Channeliser d_channel;
    double d_widest_hz, d_bandwidth_hz = 0;

private:
    static Plan plan_for(const CarrierLoopSettings& settings);
    int64_t available() const override { return d_input.end(); }
    bool closed() const override { return d_input.closed(); }
    void forget_before(int64_t sample) override { d_input.forget_before(sample - survey_reach()); }
    int order() const override { return d_order; }
    double settled_bandwidth_hz(const LoopState& state) const override;
    LineSeries run(LoopState& state, int64_t first, size_t n, size_t updates,
                   double bandwidth_hz) override;
    void prepare(LoopState& state, int64_t first, size_t n, bool fitted) override;
    int line_order() const { return is_residual() ? 1 : d_acquirer.line_order; }
    void survey_tones(LoopState& state, const ChannelBlock& block, const Motion& course) const;
    int64_t survey_reach() const;
    Motion mean_course(const ChannelBlock& block) const;
    ChannelBlock channelise(LoopState& state, int64_t first, size_t n);
    void watch_for_tones(size_t n);

    int d_order;
    bool d_aided;
    Arms d_arms;
    std::vector<cf> d_arm_memory, d_sums, d_spare;
    PowerWatch d_power;
    double d_next_survey_s = 0, d_survey_wait = 0.5;
    std::deque<Motion> d_course; // at the ends of the latest blocks in lock
    int64_t d_run = 0, d_locked_from = 0;
    bool d_internals = false, d_risen = false;
};

class ResidualCarrierLoop : public CarrierLoop
{
public:
    using CarrierLoop::CarrierLoop;

    // From this sample on, the carrier is first sought near a course that an acquirer found.
    void hint(int64_t sample, const Motion& course) { d_hints.emplace_back(sample, course); }

private:
    double automatic_bandwidth_hz(double cn0_hz) const override;
    std::vector<Hypothesis> search(const Dwell& dwell, double false_alarm, double& work) override;
    void commit(const LineSeries& line, size_t n, bool locked) override;
    std::vector<Hypothesis> search_near(const Dwell& dwell, double freq_hz, double false_alarm,
                                        size_t fewest_lines, double& work);
    void watch_stress(const LineSeries& line);
    double hint_reach_hz() const { return 8 / time_of(shortest_dwell()); }

    std::deque<std::pair<int64_t, Motion>> d_hints;
    double d_widening = 1, d_stress_sum = 0, d_stress_energy = 0, d_stress_time = 0;
};

class CostasLoop : public CarrierLoop
{
public:
    using CarrierLoop::CarrierLoop;

private:
    double automatic_bandwidth_hz(double line_cn0_hz) const override;
};

} // namespace gr::deepspace
