#include "tracking/long_integration.h"

namespace gr::deepspace
{
namespace
{

// Predicts that come with no limits are taken to be this good.
constexpr double predict_error_hz = 10, predict_error_hz_s = 0.01;
// Under this slowdown the tracker's own longest searches do as well; beyond that one, a pass is
// over before a search is.
constexpr double least_slowdown = 3, most_slowdown = 64;
// From here up the tracker needs no help, and from there up it needs none to keep a lock.
constexpr double strong_cn0_hz = 10, steady_cn0_hz = 3;
constexpr double budget_share = 0.35; // of what the tracker's own search may spend
// Decimation must not bring a strong signal from outside the window down to the level of ours.
constexpr double alias_rejection_db = 90, most_factor = 16;

// On the slow clock:
constexpr double fastest_drift_hz_s = 128; // which a carrier of 9 dB-Hz can be found with
constexpr double most_sample_rate = 1e6;   // so that a dwell of four seconds fits its memory
constexpr double noise_band_hz = 500;      // beside the window, for measuring the noise
constexpr double chunk_s = 0.125, longest_lag_s = 60, most_held_samples = 8e6;
constexpr double dc_memory_s = 4;    // as long as a search
constexpr double shortest_run_s = 1; // less may be the edge of a strong signal

} // namespace

LongIntegration::Band LongIntegration::band_of(const tracker_config& config)
{
    Band band;
    const bool predicted = !config.predict_times_s.empty();
    const bool unbounded = predicted && !config.min_freq_hz && !config.max_freq_hz;
    std::tie(band.low_hz, band.high_hz) =
        frequency_window(config.sample_rate, unbounded ? -predict_error_hz : config.min_freq_hz,
                         unbounded ? predict_error_hz : config.max_freq_hz);
    band.max_rate_hz_s = config.max_rate_hz_s.value_or(predicted ? predict_error_hz_s : INFINITY);
    // The channel takes a steady line at 0 Hz for a DC offset, so nothing else may be put there.
    const double width = band.high_hz - band.low_hz;
    band.centre_hz = band.low_hz > 0    ? std::max(0.0, band.low_hz - width / 10)
                     : band.high_hz < 0 ? std::min(0.0, band.high_hz + width / 10)
                                        : 0;
    const double slowdown = std::clamp(std::sqrt(fastest_drift_hz_s / band.max_rate_hz_s),
                                       least_slowdown, most_slowdown);
    const double keep_hz = std::max(band.high_hz - band.centre_hz, band.centre_hz - band.low_hz) +
                           noise_band_hz / slowdown;
    band.sample_rate = config.sample_rate;
    for (double factor;
         (factor = std::min(most_factor, std::floor(band.sample_rate / (3 * keep_hz)))) > 1;
         band.sample_rate /= factor)
        band.decimators.emplace_back(size_t(factor), keep_hz / band.sample_rate,
                                     alias_rejection_db);
    return band;
}

double LongIntegration::slowdown(const tracker_config& config)
{
    const Band band = band_of(config);
    const double slowdown = std::min({std::sqrt(fastest_drift_hz_s / band.max_rate_hz_s),
                                      most_sample_rate / band.sample_rate, most_slowdown});
    return slowdown < least_slowdown || !method_named(config).tracks_phase ? 0 : slowdown;
}

bool LongIntegration::is_strong(const TrackUpdate& update)
{
    return std::any_of(update.knots.begin(), update.knots.end(),
                       [](const Knot& knot) { return knot.locked && knot.cn0_hz > strong_cn0_hz; });
}

tracker_config LongIntegration::slowed(const tracker_config& config) const
{
    tracker_config slow;
    slow.sample_rate = d_band.sample_rate * d_slowdown;
    slow.min_freq_hz = (d_band.low_hz - d_band.centre_hz) * d_slowdown;
    slow.max_freq_hz = (d_band.high_hz - d_band.centre_hz) * d_slowdown;
    slow.max_rate_hz_s = d_band.max_rate_hz_s * square(d_slowdown);
    slow.lag_s = std::min(longest_lag_s, most_held_samples / slow.sample_rate);
    slow.predict_times_s = config.predict_times_s; // only to say that a steady line is no spur
    slow.threads = config.threads;
    slow.search_budget = std::min(config.search_budget * budget_share * d_slowdown, 1e4);
    return slow;
}

LongIntegration::LongIntegration(const tracker_config& config, double start_s)
    : d_input_rate(config.sample_rate), d_start_s(start_s), d_hold_s(config.lag_s),
      d_slowdown(slowdown(config)), d_band(band_of(config)), d_config(slowed(config)),
      d_history(d_samples, d_config.sample_rate,
                size_t(std::max(16.0, chunk_s * d_config.sample_rate))),
      d_channel(d_config, long_integration_method(), d_history, d_config.lag_s),
      d_released_s(start_s), d_removes_dc(config.predict_times_s.empty())
{
}

Knot LongIntegration::on_true_clock(Knot knot) const
{
    const double k = d_slowdown;
    const Motion& m = knot.motion;
    knot.motion =
        Motion{d_start_s + m.t * k, m.phase, m.freq / k, m.rate / (k * k), m.accel / (k * k * k)} +
        Motion{0, 0, d_band.centre_hz};
    knot.cn0_hz /= k;
    return knot;
}

// A receiver's own offset that is too faint for the tracker to notice would pass for a carrier.
void LongIntegration::remove_dc(std::vector<cf>& samples, double until_s)
{
    const double memory_s = std::min(until_s - d_start_s, dc_memory_s * d_slowdown);
    d_dc += (mean_along(samples.data(), samples.size(), {}, d_input_rate) - d_dc) *
            (samples.size() / d_input_rate / memory_s);
    for (cf& sample : samples)
        sample -= cf(d_dc);
}

void LongIntegration::take(std::vector<cf> samples, bool final)
{
    for (Decimator& decimator : d_band.decimators) {
        std::vector<cf> fewer;
        decimator.push(samples.data(), samples.size(), fewer);
        if (final)
            decimator.finish(fewer);
        samples = std::move(fewer);
    }
    d_samples.append(samples.data(), samples.size());
    for (bool last = false; !last;) {
        const size_t n = std::min<int64_t>(d_samples.end() - d_history.end(), d_history.chunk);
        last = n < d_history.chunk;
        if (last && !final)
            break;
        d_channel.advance(n, last);
        d_path.reset();
    }
    const double oldest_s =
        std::max(d_channel.settled_s(), d_history.end() / d_config.sample_rate - d_config.lag_s);
    while ((d_history.begin() + d_history.chunk) / d_config.sample_rate < oldest_s)
        d_history.drop_oldest();
}

void LongIntegration::push(TrackUpdate update, std::vector<cf> samples,
                           std::vector<TrackUpdate>& out)
{
    if (d_removes_dc)
        remove_dc(samples, update.until_s);
    if (d_band.centre_hz != 0)
        derotate(samples.data(), samples.data(), samples.size(), {0, 0, d_band.centre_hz},
                 update.from_s, d_input_rate);
    take(std::move(samples), false);
    d_held.push_back(std::move(update));
    release(
        std::max(d_start_s + d_channel.settled_s() * d_slowdown, d_held.back().until_s - d_hold_s),
        out);
}

void LongIntegration::finish(std::vector<TrackUpdate>& out)
{
    take({}, true);
    release(INFINITY, out);
    if (d_in_use && !out.empty())
        out.back().continues = false;
}

std::optional<Knot> LongIntegration::newest() const
{
    if (!d_channel.holds_carrier())
        return std::nullopt;
    const Path path = d_channel.preview(INFINITY);
    return path.empty() ? std::nullopt : std::optional(on_true_clock(path.back()));
}

void LongIntegration::release(double until_s, std::vector<TrackUpdate>& out)
{
    for (; !d_held.empty() && d_held.front().until_s <= until_s; d_held.pop_front()) {
        if (!d_path) {
            const double from_s = (d_released_s - d_start_s) / d_slowdown - shortest_run_s;
            d_channel.path().forget_before(from_s);
            Knots knots = d_channel.preview(from_s).between(-INFINITY, INFINITY);
            for (Knot& knot : knots)
                knot = on_true_clock(knot);
            d_path.emplace(knots);
        }
        fill_in(d_held.front());
        d_released_s = d_held.front().until_s;
        out.push_back(std::move(d_held.front()));
    }
}

// Our path replaces the tracker's where that is missing or frail, and then stays while it lasts, so
// that the arc does.
void LongIntegration::fill_in(TrackUpdate& update)
{
    const auto holds = [&](double t) {
        const auto knot = d_path->at(t);
        return knot && knot->locked;
    };
    const double middle = (update.from_s + update.until_s) / 2;
    const double run_s = shortest_run_s * d_slowdown;
    const bool steady = std::any_of(update.knots.begin(), update.knots.end(), [](const Knot& knot) {
        return knot.locked && knot.cn0_hz > steady_cn0_hz;
    });
    const bool ours = holds(middle) &&
                      (d_in_use || (!steady && (holds(middle - run_s) || holds(middle + run_s))));
    const bool changed = ours != std::exchange(d_in_use, ours);
    if (ours) {
        for (track_point& point : update.points)
            point = point_on(*d_path, point.t);
        update.knots = d_path->between(update.from_s, update.until_s);
        update.continues = holds(update.until_s);
        if (const auto first = d_path->at(std::max(update.from_s, d_start_s)); changed && first) {
            update.knots.insert(update.knots.begin(), *first); // our knots are seconds apart
            update.knots.front().reading.variance = 0;
        }
    }
    if (changed && !update.knots.empty())
        update.knots.front().starts_run = true;
}

} // namespace gr::deepspace
