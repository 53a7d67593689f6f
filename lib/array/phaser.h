// Combines antennas on a carrier that a loop could not hold. The motion that they share is fast,
// and is tracked on their sum; their differences are slow, and are fitted against that track.
#pragma once

#include "array/anchor.h"
#include "array/channels.h"
#include "array/phase_record.h"
#include "array/pilot.h"
#include "array/sum.h"
#include "dsp/profile.h"

namespace gr::deepspace
{

// For maximum-ratio combining.
inline double weight_of(const Line& line)
{
    return line.amplitude / line.noise_density;
}

class Phaser
{
public:
    struct Config {
        tracker_config tracker;
        int inputs;
    };
    explicit Phaser(const Config& config);

    Channel& channel(size_t i) { return d_antennas[i].channel; }
    int64_t wanted(size_t) const { return d_head + d_chunk; }
    double lag_s() const { return d_lag_s; }
    // Makes the next block, if the samples are there.
    bool step();
    const ArrayBlock& output() const { return d_output; }

private:
    struct Antenna {
        Channel channel;
        PhaseRecord record;
        Acquirer acquirer; // seeks it along the track, while it is not heard
        std::vector<Line> spurs;
    };
    // Each antenna's line against the track, which gives its weight and phase in a sum.
    using Steering = std::vector<PhaseFit>;

    double time_of(int64_t sample) const { return sample / d_config.sample_rate; }
    std::vector<cf> read(size_t i, int64_t first, size_t n) const;
    std::vector<cf> read_without_spurs(size_t i, int64_t first, size_t n) const;
    bool take_chunk();
    void search();
    Acquirer joint_acquirer(size_t antennas) const;
    std::vector<Line> doubted(size_t i) const;
    void start_afresh();
    void adopt(const Detection& found);
    bool pilot_has_changed_line() const;
    void extend_pilot();
    void steer_pilot(double t);
    Acquirer stray_acquirer(int inputs) const;
    void seek_stray(size_t i);
    void record(size_t i, const Path& path, double from_s);
    void refit(Steering& steering, double t) const;
    std::vector<cf> sum(const Steering& steering, int64_t first, size_t n) const;
    bool is_due() const;
    void anchor(Steering& steering, double from_s, double to_s);
    void measure_sum(const Path& path);
    void report(double t, const std::optional<Knot>& knot);
    void emit();

    tracker_config d_config;
    double d_lag_s;
    size_t d_chunk, d_point; // samples in a step, and in a point of the records
    DopplerProfile d_predicted;
    Acquirer d_acquirer;
    std::deque<Antenna> d_antennas;
    std::optional<Pilot> d_pilot;
    Steering d_newest, d_emitted; // at the pilot's end, and at the output's
    Anchor d_anchor;
    Motion d_turn;                             // the sum against the track
    double d_recorded_s = 0;                   // the end of the records
    Motion d_recorded;                         // the track there
    double d_sum_cn0_hz = 0, d_sum_seen_s = 0; // as measured on the output
    double d_pointed_s = -INFINITY;            // the end of the last detection that the pilot hears
    Detection d_pointed{};
    bool d_drifts = false; // that line
    int64_t d_head = 0, d_position = 0;
    bool d_finished = false;
    ArrayBlock d_output;
};

} // namespace gr::deepspace
