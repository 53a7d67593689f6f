// Turns what a demodulator's loops have followed into the same track points that a tracker gives.
#pragma once

#include "demodulation/carrier_loop.h"
#include "demodulation/dttl.h"
#include "tracking/phase_meter.h"

namespace gr::deepspace
{

// A reading is the loop's phase plus its detector's output, so it does not depend on the loop's
// bandwidth. It counts as locked only where data show that the line is the spacecraft's.
class LoopTrack
{
public:
    // The loops' time 0 lies at `origin_s` on the points' clock.
    LoopTrack(double interval_s, double origin_s);

    // Each takes the block that its loop has just made.
    void add(const CarrierLoop& carrier);
    void add(const Dttl& clock);
    void finish();
    std::vector<PhasePoint> take() { return std::exchange(d_points, {}); }

private:
    struct Update {
        double t, phase, error; // in cycles
    };
    struct Waiting {
        Knot knot;
        double span_s;
        bool has_data; // by the carrier's own search
    };
    struct ClockReading {
        double t, phase, freq_hz;
        double variance_s, cn0_hz; // the phase's variance in one second; C/N0 of the data
        bool locked;
        int64_t run;
    };

    void close_knot(const CarrierLoop& carrier);
    void join_clock(Waiting& waiting);
    void release(bool final);

    double d_interval_s, d_origin_s;
    // With an offset modulation the carrier lies `d_edge_hz` above the line that its loop holds.
    // Each cycle of the symbol clock adds d_edge_hz / d_symbol_rate cycles to its phase.
    double d_edge_hz = 0, d_symbol_rate = 1;
    bool d_is_residual = false, d_starts_run = true, d_finished = false;
    int64_t d_run = 0, d_clock_run = 0, d_next_point;
    std::vector<Update> d_updates; // of the knot that is being gathered
    std::deque<Waiting> d_waiting; // for the clock loop to pass them
    std::deque<ClockReading> d_clock;
    Path d_path;
    double d_until_s, d_end_s;
    PhaseMeter d_meter;
    std::vector<PhasePoint> d_points;
};

} // namespace gr::deepspace
