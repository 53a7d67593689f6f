// Samples to soft symbols: the conditioner, and the loops that a modulation needs.
#pragma once

#include "demodulation/carrier_loop.h"
#include "demodulation/constellation.h"
#include "demodulation/discriminator.h"
#include "demodulation/equaliser.h"
#include "demodulation/hum_filter.h"
#include "demodulation/loop_track.h"
#include "demodulation/matched_loop.h"
#include "dsp/interpolator.h"
#include "frontend/conditioner.h"

namespace gr::deepspace
{

// Each of the public loop blocks is one of these, with only its own stage.
class Demodulator
{
public:
    explicit Demodulator(const demodulator_config& config);
    explicit Demodulator(const pll_config& config);
    explicit Demodulator(const costas_config& config);
    explicit Demodulator(const dttl_config& config);
    Demodulator(const Demodulator&) = delete;

    void push(const cf* samples, size_t n);
    void finish();

    // Works through one block of the last stage that has samples enough, and says which.
    enum class Stage { none, carrier, subcarrier, clock, between };
    Stage step();

    // Null where there is no such stage.
    CarrierLoop* carrier() const { return d_carrier.get(); }
    CarrierLoop* subcarrier() const { return d_subcarrier.get(); }
    Dttl* clock() const { return d_clock.get(); }
    Constellation* constellation() const { return d_constellation.get(); }

    // Gives track points from now on, if it has a carrier loop. Its first sample is at `origin_s`.
    void start_track(double interval_s, double origin_s);
    bool has_track() const { return d_track.has_value(); }
    std::vector<PhasePoint> take_points()
    {
        return d_track ? d_track->take() : std::vector<PhasePoint>();
    }

    // The longest that a signal can go unnoticed if it is strong, and still be replayed if weak.
    double revisit_s() const;
    double replay_s() const;
    void search_again();
    void set_window(double low_hz, double high_hz);

private:
    Demodulator(const demodulator_config& config, bool doubles_rate);
    void add_carrier(const CarrierLoopSettings& settings, double bandwidth_hz, const char* name);
    void add_clock(const dttl_config& config, double search_budget, const char* name);
    void add_matched_clock(dttl_config clock, const demodulator_config& config);
    std::vector<Synchroniser*> loops() const;
    void pass_on(const cf* samples, size_t n, float gain, bool from_subcarrier);
    bool read_input();

    std::optional<Resampler> d_doubler; // where there are under two samples a pulse
    std::vector<cf> d_doubled;
    Conditioner d_conditioner;
    History<cf> d_quadrature;
    History<float> d_data;
    std::unique_ptr<CarrierLoop> d_carrier, d_subcarrier;
    std::optional<Discriminator> d_discriminator;
    std::optional<HumFilter> d_hum;
    std::optional<Equaliser> d_equaliser;
    std::unique_ptr<Dttl> d_clock;
    std::unique_ptr<Constellation> d_constellation;
    std::optional<LoopTrack> d_track;
    bool d_in_quadrature = false;
    // The data's samples that are added for the clock loop, and the sum of those left over.
    size_t d_dump = 1, d_dumped = 0;
    float d_partial[2] = {};
    size_t d_parts = 1; // of each sample, that hold data
    std::vector<float> d_real;
    double d_data_rate = 0;
};

} // namespace gr::deepspace
