#include "demodulation/loop_track.h"

namespace gr::deepspace
{
namespace
{

// A knot spans this time and this many of the loop's updates at least. The time is that of a
// tracker's segment, and resolves the fastest scintillation.
constexpr double knot_s = 0.025;
constexpr size_t fewest_updates = 4;

// Of a loop's phase as read in one second, in cycles^2.
double reading_variance_s(const Synchroniser& loop)
{
    return 1 / (2 * loop.level().loop_cn0_hz() * square(two_pi * loop.line_multiple()) + 1e-60);
}

} // namespace

LoopTrack::LoopTrack(double interval_s, double origin_s)
    : d_interval_s(within("interval_s", interval_s, 1e-4, 1e6)), d_origin_s(origin_s),
      d_next_point(int64_t(std::ceil(origin_s / interval_s - 0.5))), d_until_s(origin_s),
      d_end_s(origin_s), d_meter(interval_s, PhaseMeter::for_loop, origin_s)
{
}

void LoopTrack::add(const CarrierLoop& carrier)
{
    const LoopStatus& status = carrier.status();
    const LineSeries& line = carrier.line();
    d_edge_hz = carrier.edge_hz();
    d_is_residual = carrier.is_residual();
    const double from_s = std::exchange(d_end_s, d_origin_s + status.t);
    if (!status.locked || std::exchange(d_run, carrier.runs()) != carrier.runs()) {
        d_updates.clear();
        d_starts_run = true;
    }
    if (!status.locked && d_end_s > from_s)
        d_waiting.push_back({{{(from_s + d_end_s) / 2}, 0, false}, 0, false});
    for (size_t i = 0; i < line.values.size() && status.locked; ++i) {
        d_updates.push_back(
            {d_origin_s + line.first_s + i * line.interval_s, line.phases[i], line.errors[i]});
        if (d_updates.size() >= fewest_updates && d_updates.size() * line.interval_s >= knot_s)
            close_knot(carrier);
    }
    release(false);
}

void LoopTrack::close_knot(const CarrierLoop& carrier)
{
    const Update &first = d_updates.front(), &last = d_updates.back();
    const double n = d_updates.size(), span_s = (last.t - first.t) * n / (n - 1);
    Knot knot{{0, 0, (last.phase - first.phase) / (last.t - first.t), carrier.rate_hz_s()},
              carrier.cn0_hz()};
    for (const Update& update : d_updates)
        knot.motion.t += update.t / n;
    double phase = 0;
    for (const Update& update : d_updates) {
        phase += (update.phase - first.phase - knot.motion.at(update.t).phase) / n;
        knot.reading.residual += update.error / n;
    }
    knot.motion.phase = first.phase + phase;
    knot.reading.variance = reading_variance_s(carrier) / span_s;
    knot.reading.path_variance = 0; // the lock test has vouched for the count
    knot.locked = carrier.fits_data();
    knot.starts_run = std::exchange(d_starts_run, false);
    d_waiting.push_back({knot, span_s, carrier.has_subcarrier_data()});
    d_updates.clear();
}

void LoopTrack::add(const Dttl& clock)
{
    const LineSeries& line = clock.line();
    const double origin_s = d_origin_s + clock.first_sample_s();
    d_symbol_rate = clock.symbol_rate();
    ClockReading reading{origin_s + clock.status().t,
                         0,
                         clock.status().freq_hz,
                         reading_variance_s(clock),
                         clock.output().esn0 * d_symbol_rate,
                         clock.status().locked,
                         clock.runs()};
    if (!reading.locked)
        d_clock.push_back(reading);
    for (size_t i = 0; i < line.values.size() && reading.locked; ++i) {
        reading.t = origin_s + line.first_s + i * line.interval_s;
        reading.phase = line.phases[i];
        d_clock.push_back(reading);
    }
    release(false);
}

// An offset modulation's loop holds the band edge, which lies a quarter of the clock under the
// carrier.
void LoopTrack::join_clock(Waiting& waiting)
{
    Knot& knot = waiting.knot;
    while (d_clock.size() > 1 && d_clock[0].t < knot.motion.t)
        d_clock.pop_front();
    knot.locked &= waiting.has_data || (!d_clock.empty() && d_clock[0].locked);
    if (!knot.locked || d_is_residual)
        return;
    const ClockReading& clock = d_clock[0];
    knot.cn0_hz = clock.cn0_hz;
    const double share = d_edge_hz / d_symbol_rate;
    knot.motion = knot.motion + Motion{clock.t, clock.phase, clock.freq_hz} * share;
    knot.reading.variance += square(share) * clock.variance_s / waiting.span_s;
    knot.starts_run |= std::exchange(d_clock_run, clock.run) != clock.run && share > 0;
}

void LoopTrack::release(bool final)
{
    TrackUpdate update{d_until_s, d_until_s, {}, {}, true};
    for (; !d_waiting.empty(); d_waiting.pop_front()) {
        Waiting& next = d_waiting.front();
        const bool needs_clock = next.knot.locked && !next.has_data;
        if (needs_clock && !final && (d_clock.empty() || d_clock.back().t < next.knot.motion.t))
            break;
        join_clock(next);
        update.knots.push_back(next.knot);
    }
    while (d_waiting.empty() && d_clock.size() > 1 && d_clock[1].t < d_until_s)
        d_clock.pop_front();
    if (update.knots.empty() && !final)
        return;
    d_path.append(update.knots);
    update.until_s = d_until_s = final ? d_end_s : update.knots.back().motion.t;
    for (double t; (t = (d_next_point + 0.5) * d_interval_s) < d_until_s; ++d_next_point)
        update.points.push_back(point_on(d_path, t));
    d_path.forget_before(d_until_s);
    d_meter.push(update, final, d_points);
}

void LoopTrack::finish()
{
    if (!std::exchange(d_finished, true))
        release(true);
}

} // namespace gr::deepspace
