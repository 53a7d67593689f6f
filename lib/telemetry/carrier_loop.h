// The residual-carrier PLL. Its output has the carrier at 1 + 0j and the data on the imaginary
// axis.
#pragma once

#include "telemetry/carrier_choice.h"
#include "telemetry/loop_output.h"
#include "telemetry/spurs.h"
#include "telemetry/synchroniser.h"

#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

// The bandwidth for a carrier: a loop SNR of 25 dB where there is room, and down to 14 dB before
// going under 2 Hz, which real oscillators need.
inline double carrier_bandwidth(double cn0_hz)
{
    return std::max(cn0_hz / 300, std::min(cn0_hz / 25, 2.0));
}

// The windows in which a link of this symbol rate is searched for its carrier.
WindowLadder carrier_windows(double sample_rate, double symbol_rate);

class CarrierLoop : public Synchroniser<cf>
{
public:
    explicit CarrierLoop(const pll_config& config);

    void set_bandwidth(double hz);
    // Narrows the search to the neighbourhood of a frequency that an acquirer found.
    void hint(double freq_hz) { d_hint_hz = freq_hz; }
    void want_internals(bool wanted) { d_internals = wanted; }
    double bandwidth_hz() const;
    // The block that step() has just made.
    const LoopOutput<cf>& output() const { return d_output; }

private:
    // Widens the automatic bandwidth while the carrier's own motion shows in the errors.
    struct Stress {
        double widening = 1, sum = 0, energy = 0, time = 0;
        void add(double error, double bandwidth_time);
    };

    // A carrier, and the other lines, in samples without some tones.
    struct Sighting {
        CarrierChoice choice;
        std::vector<Line> lines;
        size_t found_in;
        ToneCanceller tones;
    };

    size_t block_length() const override;
    size_t shortest_block() const override { return d_windows.shortest() / 4; }
    size_t search_length() const override { return d_windows.longest(); }
    bool wants_review() const override { return !d_verified && position() >= d_review_at; }
    bool search(size_t n, bool was_locked) override;
    bool attempt(size_t n) override { return run(n, true); }
    void coast(size_t n) override { run(n, false); }
    bool run(size_t n, bool closed);
    double now_s() const { return position() / d_config.sample_rate; }
    std::optional<Sighting> look(size_t length, size_t n, const ToneCanceller& tones);
    bool is_outshone(const Sighting& found, size_t n);
    bool has_begun(const Sighting& found, size_t n);
    std::optional<Sighting> climb(size_t n, bool urgent, const ToneCanceller& tones,
                                  WindowLadder& windows);
    std::optional<Sighting> behind_tones(size_t n, bool urgent, const ToneCanceller& tones);
    void start(const CarrierChoice& choice, size_t found_in, size_t n, bool was_locked);

    pll_config d_config;
    double d_low_hz, d_high_hz;
    WindowLadder d_windows;
    Spurs d_spurs;
    bool d_begun = false; // the carrier found shows in the nearest samples
    std::optional<double> d_hint_hz;
    Stress d_stress;
    CoherentAgc d_agc;
    Motion d_motion;                             // time 0 is the next sample
    double d_amplitude = 0, d_noise_density = 1; // the noise that the loop sees, data included
    double d_thermal_density = 0, d_thermal_count = 0;
    bool d_verified = false, d_spur = false, d_internals = false;
    int64_t d_review_at = 0, d_expected_by = 0;
    std::vector<cf> d_cleaned;
    LoopOutput<cf> d_output;
};

} // namespace gr::deepspace
