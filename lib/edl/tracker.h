// The carrier tracker: samples in; a track, and the samples with the Doppler removed, out.
#pragma once

#include "dsp/profile.h"
#include "edl/carrier_finder.h"

namespace gr::deepspace
{

// About a quarter of a second of output.
struct TrackedChunk {
    int64_t first;
    std::vector<cf> samples;
    std::vector<track_point> points; // those that fall in it
    track_point state;               // at its middle
    double tone_resolution_hz;
};

class Tracker
{
public:
    explicit Tracker(const tracker_config& config);
    Tracker(const Tracker&) = delete;

    // Takes samples up to the end of the current chunk, and says how many. Call pop() until it is
    // empty before pushing more; results then do not depend on how the input was cut.
    size_t push(const cf* samples, size_t n);
    void finish();
    std::optional<TrackedChunk> pop();

    // The configured lag, or less if that many samples would not fit the memory bound.
    double lag_s() const { return d_lag_s; }

private:
    void take_chunk(bool final);
    track_point point_at(double t);
    void remove_doppler(TrackedChunk& chunk);

    const tracker_config d_config;
    double d_lag_s;
    DopplerProfile d_predicted;
    History d_history;
    CarrierFinder d_finder;
    std::vector<cf> d_filling;
    Motion d_nco;
    int64_t d_next_point = 0;
    bool d_finished = false;
};

} // namespace gr::deepspace
