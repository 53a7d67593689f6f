// The Costas loop, for a subcarrier on the imaginary axis or for a suppressed carrier.
#pragma once

#include "telemetry/loop_output.h"
#include "telemetry/spurs.h"
#include "telemetry/squaring.h"
#include "telemetry/synchroniser.h"

#include <gnuradio/deepspace/telemetry_types.h>

#include <array>

namespace gr::deepspace
{

class Costas : public Synchroniser<cf>
{
public:
    explicit Costas(const costas_config& config);

    void set_bandwidth(double hz);
    void want_internals(bool wanted) { d_internals = wanted; }
    double bandwidth_hz() const { return bandwidth_for(square(d_amplitude) / d_noise_density); }
    // The block that step() has just made.
    const LoopOutput<float>& output() const { return d_output; }

private:
    struct State {
        Motion motion;                 // time 0 is the next sample
        std::array<cf, 8> sums = {};   // the arm filter's memory
        std::array<cf, 8> thirds = {}; // the same at the third harmonic
        double third = 0, first = 0;   // its correlation with the fundamental, and that one's power
    };

    size_t block_length() const override;
    size_t shortest_block() const override { return whole_units(d_windows.shortest() / 4); }
    size_t search_length() const override { return d_windows.longest(); }
    bool search(size_t n, bool was_locked) override;
    bool attempt(size_t n) override { return run(n, true); }
    void coast(size_t n) override { run(n, false); }
    bool run(size_t n, bool closed);
    size_t whole_units(size_t length) const;
    bool on_subcarrier() const { return d_config.subcarrier_hz > 0; }
    double bandwidth_for(double line_cn0_hz) const;
    double now_s() const { return position() / d_config.sample_rate; }
    const cf* input(size_t n);
    bool is_outshone(const SquaredLine& found, size_t found_in, size_t n);
    std::optional<SquaredLine> find_carrier(size_t length, size_t n);
    std::optional<SquaredLine> find_near(size_t length, size_t n, double centre_hz,
                                         double reach_hz);
    void add_harmonics(const cf* in, size_t first, size_t count, const State& state, float* out,
                       cf* third) const;

    costas_config d_config;
    Arms d_arms;
    double d_low_hz, d_high_hz;
    WindowLadder d_windows;
    Spurs d_spurs;
    State d_state;
    CoherentAgc d_agc;
    double d_amplitude = 0, d_noise_density = 1; // of the line in the squared arms
    bool d_internals = false;
    std::vector<cf> d_input;
    LoopOutput<float> d_output;
};

} // namespace gr::deepspace
