// What is left of one antenna's carrier when the array's track is taken out, and the line that fits
// it about any time.
#pragma once

#include "dsp/oscillator.h"

#include <deque>
#include <optional>

namespace gr::deepspace
{

struct PhaseFit : Line {
    double window_s = 0;
    bool full = false; // the window held all the energy that is asked of one
};

class PhaseRecord
{
public:
    static constexpr double longest_window_s = 32;

    // A mean of the samples, tuned to an offset from the track but with the phase that the line has
    // at their middle. It is zero where there was no track.
    struct Point {
        cf mean;
        double tuned_hz = 0;
    };

    // Point k lies at the time first_s + k / rate.
    PhaseRecord(double rate, double first_s) : d_rate(rate), d_first_s(first_s) {}

    void write(int64_t index, const Point& point);
    void forget_before(double t);
    void clear() { d_points.clear(); }

    // Over the shortest window about time t that gives a good phase. A line that is `known` to be
    // there needs less evidence. Without a line the fit has no amplitude, and without points near
    // that time there is no fit.
    std::optional<PhaseFit> fit(double t, bool known) const;

private:
    // With the evidence that it has to spare, in nats.
    using Scored = std::pair<PhaseFit, double>;
    std::optional<Scored> fit_points(int64_t from, size_t n, bool known) const;

    double d_rate, d_first_s;
    std::deque<Point> d_points;
    int64_t d_begin = 0;
};

} // namespace gr::deepspace
