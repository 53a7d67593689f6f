// Count-style Doppler: the carrier's unwrapped phase, and its difference across an interval.
//
// The follower has fitted the dynamics and stopped the phase, and each knot holds what was left.
// Here the band is narrowed as far as the carrier allows: a cubic is fitted about each time, over
// the widest window in which it leaves only noise. A fit is linear in the readings, so its standard
// error follows from theirs. Phase noise that is too fast for the cubic is measured in what the
// fits leave, and is added.
#pragma once

#include "tracking/path.h"

#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

// A part of the track that will not change any more.
struct TrackUpdate {
    double from_s, until_s;
    std::vector<track_point> points;
    Knots knots;
    bool continues; // the run of the last knot goes on beyond `until_s`
};

struct PhasePoint : track_point {
    std::optional<double> phase_cycles, mean_freq_hz, sigma_hz;
    std::optional<int64_t> arc;
};

class PhaseMeter
{
public:
    struct Smoothing {
        // The window is widened where the phase would be known worse than this.
        double wanted_error_cycles;
        // The points' frequencies and rates are the cubic's too, and not the path's.
        bool fits_motion;
    };
    // The beam's path is smooth already, and its carriers may be faint and lively at once.
    static constexpr Smoothing for_beam{0.03, false};
    // A loop's path is noisy. This error at each end of two seconds gives 2 mHz.
    static constexpr Smoothing for_loop{0.003, true};

    // The points of the grid lie at (n + 1/2) * interval_s.
    PhaseMeter(double interval_s, Smoothing smoothing, double first_s = 0)
        : d_interval_s(interval_s), d_smoothing(smoothing),
          d_first_edge(int64_t(first_s / interval_s))
    {
    }

    // Appends the points whose windows are now complete. With `final`, that is all of them.
    void push(const TrackUpdate& update, bool final, std::vector<PhasePoint>& out);

private:
    struct Reading {
        Motion path;            // unwrapped
        double phase, variance; // as measured, in cycles and cycles^2
        bool starts_arc;
        double amplitude, duration_s; // as in PhaseReading
        int64_t arc = 0;
        bool coasts = false; // the track that follows it has no phase
    };
    struct Estimate {
        Motion motion;
        int64_t arc, first;        // `first` counts readings from the start of the stream
        std::vector<double> terms; // each reading's weight times its standard error
        double span_s = 0, freedom = 0;
        double misfit = 0,
               white = 1;    // chi-squared for each degree of freedom: of bins, and within them
        double unfitted = 0; // the variance of the carrier's own phase about the cubic
    };
    struct Range {
        size_t first, end;
        size_t size() const { return end - first; }
    };

    void add(const Knot& knot);
    double step_sigmas(size_t index, size_t side) const;
    bool has_step(size_t index) const;
    bool is_in_null(size_t index) const;
    void add_phase_noise(Estimate& estimate);
    void number_arcs(bool closed);
    size_t index_at(double t) const;
    double widest_window_s(double t) const;
    Range window(size_t index, double t, double half_s) const;
    std::optional<Estimate> estimate(double t) const;
    double fit(Range range, double t, Estimate* estimate) const;
    void set_motion(PhasePoint& point, const std::optional<Estimate>& found) const;
    void set_mean(PhasePoint& point, int64_t interval) const;
    void forget_before(double t);

    double d_interval_s;
    Smoothing d_smoothing;
    double d_last_span_s = 0;
    double d_excess = 0, d_exposure = 0, d_freedom = 0; // pooled over the latest fits
    std::deque<Reading> d_readings;
    int64_t d_forgotten = 0;
    size_t d_numbered = 0; // readings whose arc is known
    int64_t d_arc = -1;
    bool d_in_arc = false, d_in_doubt = false;
    std::deque<PhasePoint> d_points;
    size_t d_phased = 0;                         // points whose own phase is known
    std::deque<std::optional<Estimate>> d_edges; // at the ends of the intervals
    int64_t d_first_edge;
};

} // namespace gr::deepspace
