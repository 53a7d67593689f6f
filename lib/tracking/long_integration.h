// Finds and follows a carrier that is too weak for the tracker's own searches.
//
// On a clock that runs k times slower, a carrier is k times stronger in C/N0 and drifts k^2 times
// faster. So where the limits on the drift allow it, a second CarrierChannel is given the window of
// frequencies as though it had been sampled k times faster. Its coherent times, drift paths and
// loop are all k times longer, and its false-alarm probability for each search is the same.
#pragma once

#include "dsp/filter.h"
#include "tracking/carrier_channel.h"
#include "tracking/phase_meter.h"

namespace gr::deepspace
{

class LongIntegration
{
public:
    // How many times slower the clock may run; 0 if the limits leave nothing to gain.
    static double slowdown(const tracker_config& config);
    // Whether the tracker holds a carrier here that needs no help.
    static bool is_strong(const TrackUpdate& update);

    // The first sample will be that at `start_s`. An update is held for `config.lag_s` at most.
    LongIntegration(const tracker_config& config, double start_s);
    LongIntegration(const LongIntegration&) = delete;

    // Takes the tracker's result with its samples, and appends the results that are now final.
    void push(TrackUpdate update, std::vector<cf> samples, std::vector<TrackUpdate>& out);
    void finish(std::vector<TrackUpdate>& out);

    // The newest point of a carrier that is being followed.
    std::optional<Knot> newest() const;

private:
    struct Band {
        double low_hz, high_hz, centre_hz, max_rate_hz_s, sample_rate;
        std::vector<Decimator> decimators;
    };
    static Band band_of(const tracker_config& config);
    tracker_config slowed(const tracker_config& config) const;
    Knot on_true_clock(Knot knot) const;
    void remove_dc(std::vector<cf>& samples, double until_s);
    void take(std::vector<cf> samples, bool final);
    void release(double until_s, std::vector<TrackUpdate>& out);
    void fill_in(TrackUpdate& update);

    double d_input_rate, d_start_s, d_hold_s, d_slowdown;
    Band d_band;
    tracker_config d_config; // on the slow clock
    History<cf> d_samples;
    CleanedHistory d_history;
    CarrierChannel d_channel;
    std::optional<Path> d_path; // on the true clock, until the channel next advances
    std::deque<TrackUpdate> d_held;
    double d_released_s;
    bool d_removes_dc;
    cd d_dc;
    bool d_in_use = false; // the last update released was ours
};

} // namespace gr::deepspace
