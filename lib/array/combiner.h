// The coupled-PLL combiner.
#pragma once

#include "acquisition/acquirer.h"
#include "array/anchor.h"
#include "array/antenna_level.h"
#include "array/channels.h"
#include "array/dynamics_meter.h"
#include "array/phase_detector.h"
#include "array/schemes.h"
#include "array/sum.h"
#include "demodulation/carrier_loop.h"

#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

class Combiner
{
public:
    explicit Combiner(const combiner_config& config);

    Channel& channel(size_t i) { return d_antennas[i].channel; }
    // How far into the streams the next step reads.
    int64_t wanted(size_t i) const;
    void want_phases(bool wanted) { d_want_phases = wanted; }

    // Makes the next block, if the samples are there.
    bool step();
    const ArrayBlock& output() const { return d_output; }

private:
    struct Antenna {
        Channel channel;
        AntennaLevel level;
        DwellSchedule schedule; // of the dwells' first samples
        bool heard = false;
        std::vector<cf> history; // its detector's output while it is not heard
    };

    bool is_adaptive() const { return d_config.dynamics == 0 && d_config.loop_bandwidth_hz == 0; }
    double update_s() const { return d_update / d_config.sample_rate; }
    void set_up_fixed();
    std::vector<int64_t> dwells() const;
    DwellSchedule own_schedule() const;
    Acquirer joint_acquirer() const;
    void search();
    bool search_with_help(size_t i);
    bool search_jointly();
    // `blocks` is the length of the fit that gave the line.
    void join(size_t i, const Line& line, double blocks = 2);
    Motion motion_of(size_t i);
    CoupledFilter::Vector information() const;
    void weigh();
    void track(size_t n);
    double anchored_hz(const CoupledFilter::Vector& freqs_hz, double span_s);
    void anchor_course();
    void restore_doppler();
    void report(size_t n);

    combiner_config d_config;
    CarrierAcquirer d_acquirer;
    std::vector<int64_t> d_dwells;
    Acquirer d_joint_acquirer;
    std::deque<Antenna> d_antennas;
    PhaseDetector d_detector, d_combined_detector;
    Schemes d_schemes;
    CoupledFilter d_filter;
    DynamicsMeter d_dynamics;
    size_t d_update, d_block;
    int64_t d_position = 0;
    std::vector<double> d_amplitudes; // 0 for an antenna that is not heard
    std::vector<double> d_weights;    // maximum-ratio; the combined amplitude is 1
    Motion d_common;              // follows the weighted corrections; time 0 is the block's start
    std::vector<Motion> d_course; // d_common at each update
    Anchor d_anchor;
    AntennaLevel d_combined_level;
    bool d_want_phases = false;
    ArrayBlock d_output;
};

} // namespace gr::deepspace
