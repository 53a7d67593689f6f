// The carrier tracker: samples in; a track, and the samples with the Doppler removed, out.
#pragma once

#include "dsp/profile.h"
#include "frontend/conditioner.h"
#include "tones/tone_decoder.h"
#include "tracking/carrier_finder.h"

namespace gr::deepspace
{

// About a quarter of a second of output.
struct TrackedChunk {
    int64_t first;
    size_t size;
    std::vector<cf> samples;         // if they are wanted
    std::vector<track_point> points; // those that fall in it
    track_point state;               // at its middle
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
    std::vector<tone> take_provisional_tones() { return std::exchange(d_provisional, {}); }
    // The carrier as it now seems, once for each chunk of input.
    std::vector<track_point> take_status() { return std::exchange(d_status, {}); }
    void want_status(bool wanted) { d_wants_status = wanted; }

    double revisit_s() const { return d_finder.revisit_s(); }
    // The configured lag, or less if that many samples would not fit the memory bound.
    double lag_s() const { return d_lag_s; }

private:
    bool take_chunk();
    bool is_due() const;
    track_point point_at(const Path& path, double t) const;
    std::vector<cf> at_rest(const Path& path, int64_t first, size_t n, Motion& nco) const;
    void look_ahead();

    const tracker_config d_config;
    double d_lag_s;
    DopplerProfile d_predicted;
    Conditioner d_conditioner;
    NotchedHistory d_history;
    CarrierFinder d_finder;
    Motion d_nco, d_early_nco;
    std::optional<ToneDecoder> d_early_tones;
    std::vector<tone> d_provisional;
    std::vector<track_point> d_status;
    int64_t d_early_next = 0;
    double d_early_locked_s = -1e9;
    bool d_wants_samples = true, d_wants_status = false;
    int64_t d_next_point = 0;
    bool d_finished = false;
};

} // namespace gr::deepspace
