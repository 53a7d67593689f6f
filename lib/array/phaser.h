// Combines antennas on a carrier that a loop could not hold. The motion that they share is fast,
// and is tracked on their sum; their differences are slow, and are fitted against that track.
#pragma once

#include "array/combiner.h"
#include "array/joint_search.h"
#include "array/phase_record.h"
#include "array/pilot.h"
#include "dsp/profile.h"

namespace gr::deepspace
{

// For maximum-ratio combining.
inline double weight_of(const Line& line)
{
    return line.amplitude / line.noise_density;
}

template <class Lines>
size_t heard(const Lines& lines)
{
    return std::count_if(lines.begin(), lines.end(), [](auto& l) { return l.amplitude > 0; });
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
    const Combiner::Output& output() const { return d_output; }

private:
    struct Offset {
        double hz = 0, fits = 0; // from the reference, and how many it is the mean of
    };
    struct Antenna {
        Channel channel;
        PhaseRecord record;
        DwellSchedule schedule; // of the searches for it, while it is not heard
        std::vector<double> spurs_hz;
        Offset offset;
    };
    // Each antenna's line against the track, which gives its weight and phase in a sum.
    using Steering = std::vector<PhaseFit>;

    double time_of(int64_t sample) const { return sample / d_config.sample_rate; }
    std::vector<cf> read(size_t i, int64_t first, size_t n) const;
    std::vector<cf> read_without_spurs(size_t i, int64_t first, size_t n) const;
    bool take_chunk();
    void search();
    std::vector<double> doubted_hz(size_t i) const;
    void start_afresh();
    void adopt(const JointDetection& found);
    void extend_pilot();
    void steer_pilot(double t);
    DwellSchedule stray_schedule(int inputs) const;
    void seek_stray(size_t i);
    void record(size_t i, const Path& path, double from_s);
    void refit(Steering& steering, double t) const;
    std::vector<cf> sum(const Steering& steering, int64_t first, size_t n) const;
    bool is_due() const;
    void anchor(Steering& steering, double from_s, double to_s);
    void report(double t, const std::optional<Knot>& knot);
    void emit();

    tracker_config d_config;
    double d_lag_s;
    size_t d_chunk, d_point; // samples in a step, and in a point of the records
    DopplerProfile d_predicted;
    JointSearch d_search;
    std::deque<Antenna> d_antennas;
    std::optional<Pilot> d_pilot;
    Steering d_newest, d_emitted;      // at the pilot's end, and at the output's
    std::optional<size_t> d_reference; // the antenna whose Doppler the sum keeps
    Motion d_anchor;                   // the sum against the track
    double d_recorded_s = 0;
    double d_pointed_s = -INFINITY; // the end of the last detection that the pilot hears
    bool d_drifts = false;          // that line
    int64_t d_head = 0, d_position = 0;
    bool d_finished = false;
    Combiner::Output d_output;
};

} // namespace gr::deepspace
