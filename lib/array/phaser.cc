#include "array/phaser.h"

#include "acquisition/line_search.h"
#include "tracking/tracker.h"

namespace gr::deepspace
{
namespace
{

constexpr double most_held_samples = 32e6; // of the antennas and the pilot together
constexpr double longest_lag_s = 2 * PhaseRecord::longest_window_s;
constexpr double chunk_s = 0.25, record_rate_hz = 100;
constexpr double same_line_hz = 10; // by which a track may be revised
constexpr double sum_memory_s = 4;  // which gives a C/N0 of 15 dB-Hz within 0.5 dB

double usable_lag(const Phaser::Config& c)
{
    return std::min({checked(c.tracker).lag_s, longest_lag_s,
                     most_held_samples / (c.inputs + 1) / c.tracker.sample_rate});
}

} // namespace

Phaser::Phaser(const Config& c)
    : d_config(c.tracker), d_lag_s(usable_lag(c)),
      d_chunk(std::max(16.0, d_config.sample_rate * std::min(chunk_s, d_lag_s / 12))),
      d_point(std::max(1.0, d_config.sample_rate / record_rate_hz)),
      d_predicted(d_config.predict_times_s, d_config.predict_freqs_hz),
      d_acquirer(joint_acquirer(c.inputs)), d_newest(c.inputs), d_emitted(c.inputs)
{
    const double rate = d_config.sample_rate;
    for (int i = 0; i < c.inputs; ++i)
        d_antennas.push_back(
            {{}, {rate / d_point, (d_point - 1.0) / 2 / rate}, stray_acquirer(c.inputs), {}});
    Pilot(d_config, 0, d_chunk, d_lag_s); // throws now if the settings are wrong
}

// With the predicted Doppler removed.
std::vector<cf> Phaser::read(size_t i, int64_t first, size_t n) const
{
    std::vector<cf> samples;
    if (const cf* held = d_antennas[i].channel.read(first, n, samples); held != samples.data())
        samples.assign(held, held + n);
    d_predicted.derotate(samples.data(), n, first, d_config.sample_rate);
    return samples;
}

// Writes the antenna's record anew, from this time to the end of the path.
void Phaser::record(size_t i, const Path& path, double from_s)
{
    const double rate = d_config.sample_rate;
    const auto point = int64_t(d_point);
    const int64_t from = std::max<int64_t>(from_s * rate, d_position + point - 1) / point;
    const int64_t to =
        path.empty() ? 0 : std::min<int64_t>(path.back().motion.t * rate, d_head) / point;
    for (int64_t k = from; k < to; ++k) {
        const double middle_s = time_of(k * d_point) + (d_point - 1.0) / 2 / rate;
        cf mean;
        if (const auto knot = path.at(middle_s); knot && knot->locked)
            mix_and_dump(read(i, k * d_point, d_point).data(), d_point, 1,
                         knot->motion + Motion{middle_s, 0, d_newest[i].motion.freq},
                         time_of(k * d_point), rate, &mean);
        d_antennas[i].record.write(k, {mean, d_newest[i].motion.freq});
    }
}

// With no news of any antenna, they go on as they were.
void Phaser::refit(Steering& steering, double t) const
{
    Steering fitted = steering;
    for (size_t i = 0; i < fitted.size(); ++i) {
        const bool known = steering[i].amplitude > 0 || d_newest[i].amplitude > 0;
        if (const auto fit = d_antennas[i].record.fit(t, known))
            fitted[i] = *fit;
    }
    if (heard(fitted) > 0)
        steering = fitted;
}

// Its noise has unit power. While no antenna is heard, each has the same share of that.
std::vector<cf> Phaser::sum(const Steering& steering, int64_t first, size_t n) const
{
    const double rate = d_config.sample_rate;
    const bool steered = heard(steering) > 0;
    std::vector<std::vector<cf>> spares(steering.size());
    std::vector<Branch> branches;
    for (size_t i = 0; i < steering.size(); ++i) {
        const cf* samples = d_antennas[i].channel.read(first, n, spares[i]);
        if (std::all_of(samples, samples + n, [](cf x) { return x == cf(); }))
            continue;
        const double noise = steered ? steering[i].noise_density * rate : mean_power(samples, n);
        branches.push_back({samples, steered ? weight_of(steering[i]) : 1 / std::sqrt(noise), noise,
                            steering[i].motion});
    }
    normalise(branches);
    std::vector<cf> total(n);
    weighted_sum(branches, n, total.data(), time_of(first), rate);
    return total;
}

// What the new fits would change for all the antennas alike is left out. The track follows the
// pilot and the fits follow the track, so it would only add up.
void Phaser::steer_pilot(double t)
{
    const Steering before = d_newest;
    refit(d_newest, t);
    cd turn;
    double shift_hz = 0, all_hz = 1e-300;
    for (size_t i = 0; i < before.size(); ++i) {
        const double cn0_hz = std::min(before[i].cn0_hz(), d_newest[i].cn0_hz());
        const Motion change = (d_newest[i].motion + -before[i].motion).at(t);
        turn += cn0_hz * phasor(change.phase), shift_hz += cn0_hz * change.freq, all_hz += cn0_hz;
    }
    for (PhaseFit& fit : d_newest)
        if (fit.amplitude > 0)
            fit.motion = fit.motion + -Motion{t, std::arg(turn) / two_pi, shift_hz / all_hz};
}

// A better line has taken the place of the one that the records were made along.
bool Phaser::pilot_has_changed_line() const
{
    const double t = d_recorded.t - chunk_s;
    const auto knot = d_pilot->path(t).at(t);
    return knot && std::abs(knot->motion.freq - d_recorded.at(t).freq) > same_line_hz;
}

void Phaser::extend_pilot()
{
    for (bool last = false;
         d_pilot && !last && (d_finished || d_head - d_pilot->end() >= int64_t(d_chunk));) {
        const int64_t first = d_pilot->end();
        const size_t n = std::min<int64_t>(d_chunk, d_head - first);
        last = n < d_chunk;
        steer_pilot(time_of(first + n / 2));
        auto samples = sum(d_newest, first, n);
        d_predicted.derotate(samples.data(), n, first, d_config.sample_rate);
        d_pilot->push(samples, last);
        if (pilot_has_changed_line()) {
            d_recorded_s = time_of(d_position);
            d_anchor = {};
        }
        const Path path = d_pilot->path(d_recorded_s);
        if (!path.empty())
            d_recorded = path.back().motion;
        for (size_t i = 0; i < d_antennas.size(); ++i)
            record(i, path, d_recorded_s);
        d_recorded_s = std::max(d_recorded_s, path.empty() ? 0 : path.back().motion.t);
        for (size_t i = 0; i < d_antennas.size(); ++i)
            seek_stray(i);
    }
}

bool Phaser::take_chunk()
{
    int64_t end = 0;
    bool ended = true;
    for (const Antenna& a : d_antennas) {
        if (d_finished || !a.channel.reaches(wanted(0)))
            return false;
        end = std::max(end, a.channel.end()), ended &= a.channel.ended();
    }
    d_finished = ended && end < wanted(0);
    d_head = std::min(end, wanted(0));
    search();
    extend_pilot();
    return true;
}

// A block waits until the fits about it are as good as they will be.
bool Phaser::is_due() const
{
    const double end_s = time_of(d_position + d_chunk);
    const auto is_ready = [&](const PhaseFit& fit) {
        return fit.full && d_recorded_s >= end_s + fit.window_s;
    };
    return d_position < d_head && (d_finished || time_of(d_head - d_position) > d_lag_s ||
                                   (d_pilot && d_pilot->is_sure() &&
                                    std::all_of(d_newest.begin(), d_newest.end(), is_ready)));
}

// The sum then owes nothing to where the pilot has strayed among the antennas.
void Phaser::anchor(Steering& steering, double from_s, double to_s)
{
    std::vector<Anchor::Reading> readings;
    for (const PhaseFit& fit : steering)
        readings.push_back({fit.cn0_hz(), fit.motion.freq, fit.window_s});
    d_turn = {from_s, wrap(d_turn.at(from_s).phase), d_anchor.update(readings, to_s - from_s)};
    for (PhaseFit& fit : steering)
        fit.motion = fit.motion + -d_turn;
}

// The carrier's power in the output, whose noise has unit power.
void Phaser::measure_sum(const Path& path)
{
    const double rate = d_config.sample_rate;
    std::vector<cf> still = d_output.combined;
    d_predicted.derotate(still.data(), still.size(), d_position, rate);
    path.derotate(still, d_position, rate);
    const double span_s = time_of(still.size());
    const cd mean =
        mean_along(still.data(), still.size(), d_turn.delayed(-time_of(d_position)), rate);
    d_sum_seen_s = std::min(d_sum_seen_s + span_s, sum_memory_s);
    d_sum_cn0_hz += (std::norm(mean) * rate - 1 / span_s - d_sum_cn0_hz) * span_s / d_sum_seen_s;
}

void Phaser::report(double t, const std::optional<Knot>& knot)
{
    ArrayBlock& out = d_output;
    double all_hz = 1e-300, window_s = 0;
    for (const PhaseFit& fit : d_emitted)
        all_hz += fit.cn0_hz(), window_s = std::max(window_s, fit.window_s);
    out.t = t;
    out.combined_cn0_hz = knot ? std::max(d_sum_cn0_hz, 0.0) : 0;
    out.bandwidth_hz = window_s > 0 ? 0.5 / window_s : NAN;
    const double track_hz = knot ? knot->motion.freq + d_predicted.at(t).freq : NAN;
    for (const PhaseFit& fit : d_emitted)
        out.antennas.push_back({knot ? fit.cn0_hz() : 0, fit.cn0_hz() / all_hz,
                                track_hz + fit.motion.freq, fit.motion.at(t).phase});
}

void Phaser::emit()
{
    const size_t n = std::min<int64_t>(d_chunk, d_head - d_position);
    const double from_s = time_of(d_position), to_s = time_of(d_position + n);
    if (heard(d_emitted) == 0)
        refit(d_emitted, from_s);
    const Steering before = d_emitted;
    refit(d_emitted, to_s);

    // Each phase runs from the last fit to this one, so that the sum has no steps.
    Steering steering = d_emitted;
    for (size_t i = 0; i < steering.size(); ++i) {
        Motion& m = steering[i].motion = d_emitted[i].motion.at(from_s);
        const double step = before[i].amplitude > 0 ? wrap((m + -before[i].motion).phase) : 0;
        m.phase -= step, m.freq += step / (to_s - from_s);
    }
    const double middle_s = (from_s + to_s) / 2;
    const Path path = d_pilot ? d_pilot->path(from_s) : Path();
    const auto knot = path.at(middle_s);
    anchor(steering, from_s, to_s);
    d_output = {};
    d_output.combined = sum(steering, d_position, n);
    if (knot)
        measure_sum(path);
    report(middle_s, knot);

    d_position += n;
    for (Antenna& a : d_antennas) {
        a.channel.forget_before(std::min(d_position, d_pilot ? d_pilot->end() : d_position));
        a.record.forget_before(std::min(to_s, d_recorded_s) - PhaseRecord::longest_window_s);
        a.record.forget_before(to_s - 4 * PhaseRecord::longest_window_s);
    }
}

bool Phaser::step()
{
    while (!is_due())
        if (!take_chunk())
            return false;
    emit();
    return true;
}

} // namespace gr::deepspace
