#include "tracking/tracker.h"

namespace gr::deepspace
{
namespace
{

// 192 MB, less what the searches of a wide band take.
constexpr double most_held_samples = 24e6, most_search_samples = 8e6, search_s = 2;
constexpr double chunk_s = 0.25;
// Provisional tones wait this long for a track, and are decided this long after their end.
constexpr double provisional_wait_s = 4.5, provisional_lag_s = 0.7, provisional_flush_s = 2;
constexpr double slew_hz = 5; // at which the output's phase is pulled onto a new track

double usable_lag(const tracker_config& c)
{
    within("sample_rate", positive("sample_rate", c.sample_rate), 10, 20e6);
    within("lag_s", c.lag_s, 1, 1e6);
    within("interval_s", c.interval_s, 1e-4, 1e6);
    within("threads", c.threads, 0, 256);
    within("max_rate_hz_s", c.max_rate_hz_s.value_or(0), 0, 1e5);
    if (c.tones)
        checked(*c.tones, c.sample_rate);
    return std::min(c.lag_s,
                    (most_held_samples - std::min(search_s * c.sample_rate, most_search_samples)) /
                        c.sample_rate);
}

} // namespace

Tracker::Tracker(const tracker_config& config)
    : d_config(config), d_lag_s(usable_lag(config)),
      d_predicted(config.predict_times_s, config.predict_freqs_hz),
      d_conditioner(config.sample_rate),
      d_history(d_conditioner.output(), config.sample_rate,
                size_t(std::max(16.0, config.sample_rate * std::min(chunk_s, d_lag_s / 12)))),
      d_finder(d_config, d_history, d_lag_s)
{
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
    if (n > 0)
        d_history.take(n);
    d_finished = n < d_history.chunk;
    d_finder.advance(d_finished);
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
        d_finder.preview(d_early_tones ? d_early_next / rate : now - provisional_wait_s);
    if (d_wants_status) {
        const bool held = d_finder.holds_carrier() && !path.empty();
        d_status.push_back(held ? point_at(path, path.back().motion.t - 1e-6) : track_point());
        d_status.back().t = now;
    }
    for (; d_early_tones && d_early_next < d_history.end(); d_early_next += n) {
        const double end_s = (d_early_next + n) / rate, middle_s = end_s - n / 2 / rate;
        const bool covered = !path.empty() && path.back().motion.t >= end_s;
        const bool flushing =
            !d_finder.is_following() && end_s < d_early_locked_s + provisional_flush_s;
        if (!covered && !flushing && now - end_s < std::min(provisional_wait_s, d_lag_s / 2))
            break;
        const track_point point = point_at(path, middle_s);
        d_early_locked_s = point.locked ? end_s : d_early_locked_s;
        d_early_tones->set_carrier({point.locked, point.freq_hz, from_db(point.cn0_dbhz),
                                    path.at(middle_s).value_or(Knot()).tone_resolution_hz});
        d_early_tones->push(at_rest(path, d_early_next, n, d_early_nco).data(), n, d_provisional);
    }
}

track_point Tracker::point_at(const Path& path, double t) const
{
    const auto knot = path.at(t);
    if (!knot || !knot->locked)
        return {t};
    const Motion predicted = d_predicted.at(t);
    return {t, knot->motion.freq + predicted.freq, knot->motion.rate + predicted.rate,
            to_db(knot->cn0_hz), true};
}

std::vector<cf> Tracker::at_rest(const Path& path, int64_t first, size_t count, Motion& nco) const
{
    const double rate = d_config.sample_rate;
    std::vector<cf> samples(count);
    d_history.read(first, count, d_finder.interferers(), samples.data());
    const auto piece = size_t(std::max(1.0, 0.01 * rate));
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
        end / rate <= d_finder.settled_s() && (!d_early_tones || end <= d_early_next);
    return first < d_history.end() &&
           (d_finished || settled || (d_history.end() - first) / rate > d_lag_s);
}

std::optional<TrackedChunk> Tracker::pop()
{
    while (!is_due())
        if (!take_chunk())
            return std::nullopt;
    const double rate = d_config.sample_rate;
    const int64_t first = d_history.begin();
    const int64_t end = std::min<int64_t>(first + d_history.chunk, d_history.end());
    const double middle = (first + end) / 2.0 / rate;
    const Path& path = d_finder.path();
    TrackedChunk chunk{
        first, size_t(end - first),    {},
        {},    point_at(path, middle), path.at(middle).value_or(Knot()).tone_resolution_hz};
    if (d_wants_samples)
        chunk.samples = at_rest(path, first, chunk.size, d_nco);
    d_history.drop_oldest();

    for (double t; (t = (d_next_point + 0.5) * d_config.interval_s) < end / rate; ++d_next_point)
        chunk.points.push_back(point_at(path, t));
    // A burst between two points of the grid gets one of its own.
    for (double t :
         d_finder.path().short_runs(first / rate, end / rate, std::min(d_config.interval_s, 1.0)))
        chunk.points.push_back(point_at(path, t));
    std::sort(chunk.points.begin(), chunk.points.end(),
              [](const auto& a, const auto& b) { return a.t < b.t; });
    d_finder.path().forget_before(first / rate - 2 * std::min(d_config.interval_s, 1.0));
    return chunk;
}

} // namespace gr::deepspace
