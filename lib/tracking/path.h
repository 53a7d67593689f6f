// A carrier's course through time, as knots.
#pragma once

#include "dsp/oscillator.h"

#include <gnuradio/deepspace/edl_types.h>

#include <deque>
#include <functional>
#include <optional>

namespace gr::deepspace
{

// The phase that was measured in a knot's segment, in cycles from the path's.
struct PhaseReading {
    double residual = 0;
    double variance = 0;             // 0 where nothing was measured
    double path_variance = INFINITY; // of the path's own phase; infinite if it has none
    // The line's in-phase amplitude, in standard deviations of its noise for one second; or NaN.
    double amplitude = NAN, duration_s = 0;
};

struct Knot {
    Motion motion;
    double cn0_hz = 0;
    bool locked = true;
    bool starts_run = false; // nothing was tracked between the knot before and this one
    double tone_resolution_hz = 10;
    PhaseReading reading{};
};
using Knots = std::vector<Knot>;

// Knots found in reversed time, put into forward time and order.
Knots reversed(Knots knots);

class Path
{
public:
    Path() = default;
    explicit Path(const Knots& knots) { append(knots); }

    bool empty() const { return d_knots.empty(); }
    const Knot& front() const { return d_knots.front(); }
    const Knot& back() const { return d_knots.back(); }
    void append(const Knots& knots);
    // The knots that say where the carrier is from time t on.
    Path since(double t) const;
    // The knots in [from, to).
    Knots between(double from, double to) const;
    void forget_before(double t);
    void forget_after(double t);
    void set_locked_from(double t);
    // If the last run's course crosses the next one's sharply, ends it before the corner. Returns
    // the time from which the next one holds.
    double cut_at_jolt(const Path& next);

    // The carrier at time t, or nothing where it was not tracked. Short gaps are bridged.
    std::optional<Knot> at(double t) const;

    // The middles of the runs shorter than `longest_s`, where they fall in [from, to).
    std::vector<double> short_runs(double from, double to, double longest_s) const;

    // Calls use(offset, count, motion, time of the first sample) for each piece of n samples, from
    // index `first`, over which one polynomial is the path. The motion is null where there is none.
    using PieceUse = std::function<void(size_t, size_t, const Motion*, double)>;
    void each_piece(int64_t first, size_t n, double sample_rate, const PieceUse& use) const;
    // Brings the carrier to rest in samples whose first has index `first`; zeroes untracked ones.
    void derotate(std::vector<cf>& samples, int64_t first, double sample_rate) const;

private:
    std::deque<Knot> d_knots;
};

track_point point_on(const Path& path, double t);

} // namespace gr::deepspace
