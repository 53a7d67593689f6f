#include "tracking/tracker.h"

namespace gr::deepspace
{
namespace
{

// 192 MB, less what the searches of a wide band take.
constexpr double most_held_samples = 24e6, most_search_samples = 11e6, search_s = 2;
constexpr double chunk_s = 0.25;
// Provisional tones wait this long for a track, and are decided this long after their end.
constexpr double provisional_wait_s = 4.5, provisional_lag_s = 0.7, provisional_flush_s = 2;
constexpr double slew_hz = 5;    // at which the output's phase is pulled onto a new track
constexpr double piece_s = 0.01; // over which one polynomial is the track
// A burst that is shorter than this and than the interval gets a point of its own.
constexpr double longest_burst_s = 1;

double usable_lag(const tracker_config& c)
{
    return std::min(checked(c).lag_s,
                    (most_held_samples - std::min(search_s * c.sample_rate, most_search_samples)) /
                        c.sample_rate);
}

} // namespace

const tracker_config& checked(const tracker_config& c)
{
    within("sample_rate", positive("sample_rate", c.sample_rate), 10, 20e6);
    within("lag_s", c.lag_s, 1, 1e6);
    within("interval_s", c.interval_s, 1e-4, 1e6);
    within("threads", c.threads, 0, 256);
    within("max_rate_hz_s", c.max_rate_hz_s.value_or(0), 0, 1e5);
    if (c.tones)
        checked(*c.tones, c.sample_rate);
    return c;
}

Tracker::Tracker(const tracker_config& config)
    : d_config(config), d_lag_s(usable_lag(config)),
      d_predicted(config.predict_times_s, config.predict_freqs_hz),
      d_conditioner(config.sample_rate),
      d_history(d_conditioner.output(), config.sample_rate,
                size_t(std::max(16.0, config.sample_rate * std::min(chunk_s, d_lag_s / 12)))),
      d_channel(d_config, method_named(d_config), d_history, d_lag_s),
      d_may_integrate(LongIntegration::slowdown(config) > 0),
      d_meter(config.interval_s, PhaseMeter::for_beam)
{
}

void Tracker::set_frequency_limits(std::optional<double> min_hz, std::optional<double> max_hz)
{
    frequency_window(d_config.sample_rate, min_hz, max_hz); // throws before anything has changed
    if (min_hz == d_config.min_freq_hz && max_hz == d_config.max_freq_hz)
        return;
    d_config.min_freq_hz = min_hz, d_config.max_freq_hz = max_hz;
    d_channel.window_changed();
    end_long_integration();
    d_may_integrate = LongIntegration::slowdown(d_config) > 0;
}

void Tracker::search_again()
{
    d_channel.search_again();
    end_long_integration();
}

void Tracker::want_provisional_tones()
{
    if (d_config.tones && !d_early_tones && d_history.end() == 0)
        d_early_tones.emplace(d_config.sample_rate, *d_config.tones, d_config.method,
                              std::max(0.01, provisional_lag_s / d_config.tones->duration_s));
}

bool Tracker::take_chunk()
{
    const History<cf>& input = d_conditioner.output();
    const int64_t first = d_history.end();
    const size_t n = std::min<int64_t>(input.end() - first, d_history.chunk);
    if (d_finished || (n < d_history.chunk && !input.closed()))
        return false;
    input.each_span(first, n, [&](size_t done, cf* samples, size_t count) {
        d_predicted.derotate(samples, count, first + done, d_config.sample_rate);
    });
    d_finished = n < d_history.chunk;
    d_channel.advance(n, d_finished);
    if ((d_early_tones || d_wants_status) && !d_finished)
        look_ahead();
    return true;
}

// The track that may still change is good enough for a display, and for a first word on the tones.
void Tracker::look_ahead()
{
    const double rate = d_config.sample_rate, now = d_history.end() / rate;
    const size_t n = d_history.chunk;
    const Path path =
        d_channel.preview(d_early_tones ? d_early_next / rate : now - provisional_wait_s);
    if (d_wants_status)
        d_status.push_back(status(path));
    for (; d_early_tones && d_early_next < d_history.end(); d_early_next += n) {
        const double end_s = (d_early_next + n) / rate, middle_s = end_s - n / 2 / rate;
        const bool covered = !path.empty() && path.back().motion.t >= end_s;
        const bool flushing =
            !d_channel.is_following() && end_s < d_early_locked_s + provisional_flush_s;
        if (!covered && !flushing && now - end_s < std::min(provisional_wait_s, d_lag_s / 2))
            break;
        const track_point point = point_at(path, middle_s);
        d_early_locked_s = point.locked ? end_s : d_early_locked_s;
        d_early_tones->set_carrier({point.locked, point.freq_hz, from_db(point.cn0_dbhz),
                                    path.at(middle_s).value_or(Knot()).tone_resolution_hz});
        d_early_tones->push(at_rest(path, d_early_next, n, d_early_nco).data(), n, d_provisional);
    }
}

track_point Tracker::status(const Path& preview) const
{
    const double now = d_history.end() / d_config.sample_rate;
    track_point point;
    if (d_channel.holds_carrier() && !preview.empty())
        point = point_at(preview, preview.back().motion.t - 1e-6);
    else if (const auto faint = d_long ? d_long->newest() : std::nullopt) {
        const Motion motion = d_predicted.at(now) + faint->motion;
        point = {now, motion.freq, motion.rate, to_db(faint->cn0_hz), faint->locked};
    }
    point.t = now;
    return point;
}

track_point Tracker::point_at(const Path& path, double t) const
{
    track_point point = point_on(path, t);
    if (const Motion predicted = d_predicted.at(t); point.locked)
        point.freq_hz += predicted.freq, point.rate_hz_s += predicted.rate;
    return point;
}

std::vector<cf> Tracker::at_rest(const Path& path, int64_t first, size_t count, Motion& nco) const
{
    const double rate = d_config.sample_rate;
    auto samples = View{&d_history}.read(first, count);
    const auto piece = size_t(std::max(1.0, piece_s * rate));
    for (size_t i = 0; i < count; i += piece) {
        const size_t n = std::min(piece, count - i);
        const double t = (first + i) / rate;
        const double phase = wrap(nco.at(t).phase);
        if (const auto knot = path.at(t + n / 2 / rate)) {
            nco = knot->motion.at(t);
            nco.freq += std::clamp(wrap(nco.phase - phase) * rate / n, -slew_hz, slew_hz);
        } else {
            nco = {t, 0, nco.at(t).freq};
        }
        nco.phase = phase;
        derotate(&samples[i], &samples[i], n, nco, t, rate);
    }
    return samples;
}

bool Tracker::is_due() const
{
    const double rate = d_config.sample_rate;
    const int64_t first = d_history.begin(), end = first + d_history.chunk;
    const bool settled =
        end / rate <= d_channel.settled_s() && (!d_early_tones || end <= d_early_next);
    return first < d_history.end() &&
           (d_finished || settled || (d_history.end() - first) / rate > d_lag_s);
}

TrackUpdate Tracker::update_of(int64_t first, int64_t end)
{
    Path& path = d_channel.path();
    const double from_s = first / d_config.sample_rate, until_s = end / d_config.sample_rate;
    const double burst_s = std::min(d_config.interval_s, longest_burst_s);
    // The knots that mark the two ends of the stream lie just outside it.
    const bool last = d_finished && end == d_history.end();
    TrackUpdate update{from_s,
                       until_s,
                       {},
                       path.between(first > 0 ? from_s : -INFINITY, last ? INFINITY : until_s),
                       path.at(until_s).has_value() || path.at(until_s - 1e-6).has_value()};
    for (double t; (t = (d_next_point + 0.5) * d_config.interval_s) < until_s; ++d_next_point)
        update.points.push_back(point_on(path, t));
    for (double t : path.short_runs(from_s, until_s, burst_s))
        update.points.push_back(point_on(path, t));
    std::sort(update.points.begin(), update.points.end(),
              [](const auto& a, const auto& b) { return a.t < b.t; });
    path.forget_before(from_s - std::max(2 * burst_s, Coasting::reach_s));
    return update;
}

// Measures the phase, and puts the predicts back.
void Tracker::publish(const TrackUpdate& update, bool final)
{
    const size_t first = d_points.size();
    d_meter.push(update, final, d_points);
    for (size_t i = first; i < d_points.size(); ++i) {
        PhasePoint& point = d_points[i];
        const Motion predicted = d_predicted.at(point.t);
        point.freq_hz += predicted.freq, point.rate_hz_s += predicted.rate;
        if (point.phase_cycles)
            *point.phase_cycles += predicted.phase;
        if (const double span_s = d_config.interval_s; point.mean_freq_hz)
            *point.mean_freq_hz += (d_predicted.at(point.t + span_s / 2).phase -
                                    d_predicted.at(point.t - span_s / 2).phase) /
                                   span_s;
    }
}

void Tracker::end_long_integration()
{
    std::vector<TrackUpdate> updates;
    if (d_long)
        d_long->finish(updates);
    d_long.reset();
    for (const TrackUpdate& update : updates)
        publish(update, false);
}

void Tracker::report(int64_t first, int64_t end)
{
    TrackUpdate update = update_of(first, end);
    if (!d_may_integrate || LongIntegration::is_strong(update)) {
        end_long_integration();
        return publish(update, false);
    }
    if (!d_long)
        d_long.emplace(d_config, update.from_s);
    auto samples = d_channel.without_dc().read(first, end - first);
    std::vector<TrackUpdate> updates;
    d_long->push(std::move(update), std::move(samples), updates);
    for (const TrackUpdate& each : updates)
        publish(each, false);
}

std::optional<TrackedChunk> Tracker::pop()
{
    const double rate = d_config.sample_rate;
    while (!is_due()) {
        if (take_chunk())
            continue;
        if (d_finished && !std::exchange(d_flushed, true)) {
            end_long_integration();
            publish({d_history.end() / rate, d_history.end() / rate, {}, {}, false}, true);
        }
        return std::nullopt;
    }
    const int64_t first = d_history.begin();
    const int64_t end = std::min<int64_t>(first + d_history.chunk, d_history.end());
    const double middle = (first + end) / 2.0 / rate;
    const Path& path = d_channel.path();
    TrackedChunk chunk{first,
                       size_t(end - first),
                       {},
                       point_at(path, middle),
                       path.at(middle).value_or(Knot()).tone_resolution_hz};
    if (d_wants_samples)
        chunk.samples = at_rest(path, first, chunk.size, d_nco);
    report(first, end);
    d_history.drop_oldest();
    return chunk;
}

} // namespace gr::deepspace
