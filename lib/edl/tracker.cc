#include "edl/tracker.h"

#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

constexpr double most_held_samples = 24e6; // 192 MB
constexpr double slew_hz = 5;              // at which the output's phase is pulled onto a new track

double usable_lag(const tracker_config& c)
{
    within("sample_rate", positive("sample_rate", c.sample_rate), 10, 20e6);
    within("lag_s", c.lag_s, 1, 1e6);
    within("interval_s", c.interval_s, 1e-4, 1e6);
    within("threads", c.threads, 0, 256);
    within("max_rate_hz_s", c.max_rate_hz_s.value_or(0), 0, 1e5);
    if (c.tones)
        checked(*c.tones, c.sample_rate);
    return std::min(c.lag_s, most_held_samples / c.sample_rate);
}

} // namespace

Tracker::Tracker(const tracker_config& config)
    : d_config(config), d_lag_s(usable_lag(config)),
      d_predicted(config.predict_times_s, config.predict_freqs_hz),
      d_history(config.sample_rate, size_t(std::max(16.0, config.sample_rate / 4))),
      d_finder(d_config, d_history, d_lag_s)
{
}

size_t Tracker::push(const cf* samples, size_t n)
{
    n = std::min(n, d_history.chunk - d_filling.size());
    d_filling.reserve(d_history.chunk);
    d_filling.insert(d_filling.end(), samples, samples + n);
    if (d_filling.size() == d_history.chunk)
        take_chunk(false);
    return n;
}

void Tracker::finish()
{
    take_chunk(true);
    d_finished = true;
}

void Tracker::take_chunk(bool final)
{
    zero_non_finite(d_filling.data(), d_filling.size());
    blank_impulses(reinterpret_cast<float*>(d_filling.data()), 2 * d_filling.size());
    d_predicted.derotate(d_filling.data(), d_filling.size(), d_history.end(), d_config.sample_rate);
    if (!d_filling.empty())
        d_history.append(std::exchange(d_filling, {}));
    d_finder.advance(final);
}

track_point Tracker::point_at(double t)
{
    const auto knot = d_finder.path().at(t);
    if (!knot || !knot->locked)
        return {t};
    const Motion predicted = d_predicted.at(t);
    return {t, knot->motion.freq + predicted.freq, knot->motion.rate + predicted.rate,
            to_db(knot->cn0_hz), true};
}

void Tracker::remove_doppler(TrackedChunk& chunk)
{
    const double rate = d_config.sample_rate;
    const auto piece = size_t(std::max(1.0, 0.01 * rate));
    for (size_t i = 0; i < chunk.samples.size(); i += piece) {
        const size_t n = std::min(piece, chunk.samples.size() - i);
        const double t = (chunk.first + i) / rate;
        const double phase = wrap(d_nco.at(t).phase);
        if (const auto knot = d_finder.path().at(t + n / 2 / rate)) {
            d_nco = knot->motion.at(t);
            d_nco.freq += std::clamp(wrap(d_nco.phase - phase) * rate / n, -slew_hz, slew_hz);
        } else {
            d_nco = {t, 0, d_nco.at(t).freq};
        }
        d_nco.phase = phase;
        derotate(&chunk.samples[i], &chunk.samples[i], n, d_nco, t, rate);
    }
}

std::optional<TrackedChunk> Tracker::pop()
{
    const double rate = d_config.sample_rate;
    const int64_t first = d_history.begin();
    const int64_t end = std::min<int64_t>(first + d_history.chunk, d_history.end());
    const bool due = d_finished || end / rate <= d_finder.settled_s() ||
                     (d_history.end() - first) / rate > d_lag_s;
    if (first == end || !due)
        return std::nullopt;

    const double middle = (first + end) / 2.0 / rate;
    TrackedChunk chunk{first,
                       std::vector<cf>(end - first),
                       {},
                       point_at(middle),
                       d_finder.path().at(middle).value_or(Knot()).tone_resolution_hz};
    d_history.read(first, end - first, d_finder.interferers(), chunk.samples.data());
    d_history.drop_oldest();
    remove_doppler(chunk);

    for (double t; (t = (d_next_point + 0.5) * d_config.interval_s) < end / rate; ++d_next_point)
        chunk.points.push_back(point_at(t));
    // A burst between two points of the grid gets one of its own.
    for (double t :
         d_finder.path().short_runs(first / rate, end / rate, std::min(d_config.interval_s, 1.0)))
        chunk.points.push_back(point_at(t));
    std::sort(chunk.points.begin(), chunk.points.end(),
              [](const auto& a, const auto& b) { return a.t < b.t; });
    d_finder.path().forget_before(first / rate - 2 * std::min(d_config.interval_s, 1.0));
    return chunk;
}

} // namespace gr::deepspace
