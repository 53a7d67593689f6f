// The carrier tracker: samples in; a track, and the samples with the Doppler removed, out.
#pragma once

#include "dsp/profile.h"
#include "frontend/conditioner.h"
#include "tones/tone_decoder.h"
#include "tracking/long_integration.h"

namespace gr::deepspace
{

// Checks the settings, and returns them.
const tracker_config& checked(const tracker_config& config);

// About a quarter of a second of output.
struct TrackedChunk {
    int64_t first;
    size_t size;
    std::vector<cf> samples; // if they are wanted
    track_point state;       // at its middle
    double tone_resolution_hz;
};

class Tracker
{
public:
    explicit Tracker(const tracker_config& config);
    Tracker(const Tracker&) = delete;

    void want_samples(bool wanted) { d_wants_samples = wanted; }
    // With a tone plan, decides the tones along the newest part of the track too.
    void want_provisional_tones();

    // Call pop() until it is empty before pushing more, which keeps memory bounded.
    void push(const cf* samples, size_t n) { d_conditioner.push(samples, n); }
    void finish() { d_conditioner.finish(); }
    std::optional<TrackedChunk> pop();
    // Final points. Each follows the chunk that it falls in, once its phase has been measured.
    std::vector<PhasePoint> take_points() { return std::exchange(d_points, {}); }
    std::vector<tone> take_provisional_tones() { return std::exchange(d_provisional, {}); }
    // The carrier as it now seems, once for each chunk of input.
    std::vector<track_point> take_status() { return std::exchange(d_status, {}); }
    void want_status(bool wanted) { d_wants_status = wanted; }

    void set_frequency_limits(std::optional<double> min_hz, std::optional<double> max_hz);
    void search_again();

    double revisit_s() const { return d_channel.revisit_s(); }
    // The configured lag, or less if that many samples would not fit the memory bound.
    double lag_s() const { return d_lag_s; }

private:
    bool take_chunk();
    bool is_due() const;
    track_point point_at(const Path& path, double t) const;
    TrackUpdate update_of(int64_t first, int64_t end);
    void end_long_integration();
    void report(int64_t first, int64_t end);
    void publish(const TrackUpdate& update, bool final);
    track_point status(const Path& preview) const;
    std::vector<cf> at_rest(const Path& path, int64_t first, size_t n, Motion& nco) const;
    void look_ahead();

    tracker_config d_config;
    double d_lag_s;
    DopplerProfile d_predicted;
    Conditioner d_conditioner;
    CleanedHistory d_history;
    CarrierChannel d_channel;
    bool d_may_integrate;
    std::optional<LongIntegration> d_long; // while there is no strong carrier
    PhaseMeter d_meter;
    std::vector<PhasePoint> d_points;
    Motion d_nco, d_early_nco;
    std::optional<ToneDecoder> d_early_tones;
    std::vector<tone> d_provisional;
    std::vector<track_point> d_status;
    int64_t d_early_next = 0;
    double d_early_locked_s = -1e9;
    bool d_wants_samples = true, d_wants_status = false;
    int64_t d_next_point = 0;
    bool d_finished = false, d_flushed = false;
};

} // namespace gr::deepspace
