#include "array/phaser.h"

#include "tracking/tracker.h"

namespace gr::deepspace
{
namespace
{

constexpr double most_held_samples = 32e6; // of the antennas and the pilot together
constexpr double longest_lag_s = 2 * PhaseRecord::longest_window_s;
constexpr double chunk_s = 0.25, record_rate_hz = 100;
// An antenna that is not heard is sought over the whole band, in dwells of four periodograms.
constexpr double stray_dwells_s[] = {1, 8}, stray_false_alarm = 1e-4;
constexpr int stray_periodograms = 4;
// A pilot that has less than this share of a line's power is pointed anew.
constexpr double least_share = 0.5;
// While a line that may be a spur is followed, a rival is sought this much less often.
constexpr double doubtful_sparsity = 8;
// A line drifts if its rate, times the square of the time for which it was seen, is over this.
constexpr double drift_cycles = 4;
constexpr double verification_s = 8; // that a pilot may need before it follows a line
constexpr size_t most_spurs = 16;
constexpr double most_offset_fits = 30; // over which an antenna's offset is averaged

double usable_lag(const Phaser::Config& c)
{
    return std::min({checked(c.tracker).lag_s, longest_lag_s,
                     most_held_samples / (c.inputs + 1) / c.tracker.sample_rate});
}

// For maximum-ratio combining.
double weight_of(const Line& line)
{
    return line.amplitude / line.noise_density;
}

template <class Lines>
size_t heard(const Lines& lines)
{
    return std::count_if(lines.begin(), lines.end(), [](auto& l) { return l.amplitude > 0; });
}

// The share of the lines' C/N0 that a sum with this steering has.
double share_of(const std::vector<Line>& lines, const std::vector<PhaseFit>& steering)
{
    cd amplitude;
    double noise = 1e-300, all = 1e-300;
    for (size_t i = 0; i < lines.size(); ++i) {
        const double weight = weight_of(steering[i]);
        amplitude +=
            weight * lines[i].amplitude * phasor((lines[i].motion + -steering[i].motion).phase);
        noise += square(weight) * steering[i].noise_density, all += lines[i].cn0_hz();
    }
    return std::norm(amplitude) / noise / all;
}

} // namespace

Phaser::Phaser(const Config& c)
    : d_config(c.tracker), d_lag_s(usable_lag(c)),
      d_chunk(std::max(16.0, d_config.sample_rate * std::min(chunk_s, d_lag_s / 12))),
      d_point(std::max(1.0, d_config.sample_rate / record_rate_hz)),
      d_predicted(d_config.predict_times_s, d_config.predict_freqs_hz),
      d_search(d_config, c.inputs, d_lag_s - time_of(d_chunk)), d_newest(c.inputs),
      d_emitted(c.inputs)
{
    const double rate = d_config.sample_rate;
    std::vector<DwellPlan> dwells;
    for (double dwell_s : stray_dwells_s) {
        const double length = std::min({dwell_s * rate, d_lag_s / 2 * rate, longest_dwell_samples});
        if (length >= 16 * stray_periodograms)
            dwells.push_back({int64_t(length), int64_t(length), 8 * length});
    }
    for (int i = 0; i < c.inputs; ++i)
        d_antennas.push_back({{},
                              {rate / d_point, (d_point - 1.0) / 2 / rate},
                              {dwells, rate, std::max(0.01, d_config.search_budget / c.inputs)},
                              {},
                              {}});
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

// The antenna's spurs, and the pilot's steady lines as it has them.
std::vector<double> Phaser::doubted_hz(size_t i) const
{
    auto lines = d_antennas[i].spurs_hz;
    for (double freq_hz : d_pilot ? d_pilot->notches() : std::vector<double>())
        if (d_newest[i].amplitude > 0 && lines.size() < most_spurs)
            lines.push_back(freq_hz + d_newest[i].motion.freq);
    return lines;
}

std::vector<cf> Phaser::read_without_spurs(size_t i, int64_t first, size_t n) const
{
    const auto lines = doubted_hz(i);
    if (lines.empty())
        return read(i, first, n);
    History<cf> samples;
    samples.append(read(i, first, n).data(), n);
    NotchedHistory notched(samples, d_config.sample_rate, d_chunk);
    for (size_t done = 0; done < n; done += d_chunk)
        notched.take(std::min(d_chunk, n - done));
    for (double freq_hz : lines)
        notched.add_notch(freq_hz);
    return View{&notched, false, lines.size()}.read(0, n);
}

// Writes the antenna's record anew, from this time to the end of the path.
void Phaser::record(size_t i, const Path& path, double from_s)
{
    const double rate = d_config.sample_rate;
    const int64_t from = std::max<int64_t>(from_s * rate, d_position + d_point - 1) / d_point;
    const int64_t to =
        path.empty() ? 0 : std::min<int64_t>(path.back().motion.t * rate, d_head) / d_point;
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
    std::vector<cf> total(n), spare, turned(n);
    double noise = 1e-300;
    for (size_t i = 0; i < steering.size(); ++i) {
        const cf* samples = d_antennas[i].channel.read(first, n, spare);
        double weight = weight_of(steering[i]), power = steering[i].noise_density * rate;
        if (heard(steering) == 0) {
            power = 0;
            for (size_t k = 0; k < n; ++k)
                power += std::norm(cd(samples[k])) / n;
            weight = power > 0 ? 1 / std::sqrt(power) : 0;
        }
        if (weight == 0 || std::all_of(samples, samples + n, [](cf x) { return x == cf(); }))
            continue;
        derotate(samples, turned.data(), n, steering[i].motion, time_of(first), rate);
        for (size_t k = 0; k < n; ++k)
            total[k] += float(weight) * turned[k];
        noise += square(weight) * power;
    }
    if (noise > 1e-300)
        scale(total.data(), n, 1 / std::sqrt(noise));
    return total;
}

void Phaser::search()
{
    const auto reader = [&](size_t i, int64_t first, size_t n) {
        return read_without_spurs(i, first, n);
    };
    if (d_pilot && d_pilot->is_sure())
        return d_search.restart(d_head);
    const double sparsity = d_pilot && d_pilot->is_following() ? doubtful_sparsity : 1;
    while (const auto found = d_search.next(reader, d_head, d_finished, sparsity))
        adopt(*found);
}

void Phaser::start_afresh()
{
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        d_antennas[i].spurs_hz = doubted_hz(i);
        d_antennas[i].record.clear(), d_antennas[i].offset = {};
    }
    d_newest = d_emitted = Steering(d_antennas.size());
    d_reference.reset();
}

void Phaser::adopt(const JointDetection& found)
{
    const double span_s = found.to_s - found.from_s;
    const bool in_beam = share_of(found.lines, d_newest) > least_share;
    const bool drifts = std::abs(found.course.rate) * square(span_s) > drift_cycles;
    const bool following = d_pilot && d_pilot->is_following();
    if (heard(found.lines) == 0 || (following && in_beam))
        return;
    // A steady line may be a spur, and gives way to one that drifts or is heard more widely.
    const bool taken = following || time_of(d_head) < d_pointed_s + verification_s;
    if (taken && !in_beam &&
        ((d_drifts && !following) || !(drifts || heard(found.lines) > heard(d_newest))))
        return;
    d_drifts = drifts || (d_drifts && in_beam);
    d_pointed_s = std::max(d_pointed_s, found.to_s);

    // The course is made that of the pilot so far, through an antenna that both have.
    std::optional<size_t> link;
    for (size_t i = 0; i < found.lines.size(); ++i)
        if (found.lines[i].amplitude > 0 && d_newest[i].amplitude > 0 &&
            (!link || found.lines[i].cn0_hz() > found.lines[*link].cn0_hz()))
            link = i;
    if (!link || (taken && !in_beam))
        link.reset(), start_afresh();
    const Motion shift = link ? found.lines[*link].motion + -d_newest[*link].motion : Motion();
    const Motion course = found.course + shift;
    const Path path(Knots{{course.at(found.from_s - 1e-3)}, {course.at(found.to_s)}});
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        if (found.lines[i].amplitude > 0) {
            d_newest[i] = {found.lines[i], span_s};
            d_newest[i].motion = found.lines[i].motion + -shift;
        }
        record(i, path, found.from_s);
    }
    refit(d_newest, found.to_s);
    if (!in_beam) {
        d_pilot.emplace(d_config,
                        std::max<int64_t>(found.from_s * d_config.sample_rate, d_position), d_chunk,
                        d_lag_s);
        d_recorded_s = found.from_s;
    }
}

// A station's oscillator may put its carrier anywhere in the band.
void Phaser::seek_stray(size_t i)
{
    const double rate = d_config.sample_rate;
    const auto recorded = int64_t(d_recorded_s * rate);
    DwellSchedule& schedule = d_antennas[i].schedule;
    if (schedule.size() == 0)
        return;
    if (d_newest[i].amplitude > 0)
        return schedule.restart(recorded);
    if (schedule.next_end() < d_position)
        schedule.restart(d_position);
    while (const auto dwell = schedule.next(recorded, d_finished)) {
        const size_t length = dwell->size() / stray_periodograms;
        // A steady line may be one antenna's spur. Only a long look shows that another is steady
        // too.
        const bool in_doubt = !d_pilot->is_sure();
        if (length < 16 || (in_doubt && dwell->plan + 1 < schedule.size())) {
            schedule.charge(*dwell, 0);
            continue;
        }
        const double steady_hz_s = drift_cycles / square(time_of(dwell->size()));
        search_config plan;
        plan.sample_rate = rate, plan.resolution_hz = rate / length;
        plan.periodograms = stray_periodograms, plan.max_rate_hz_s = 3 * steady_hz_s;
        plan.false_alarm = stray_false_alarm, plan.threads = 1;
        const ChirpSearch engine(plan);
        schedule.charge(*dwell, 2 * engine.work());
        const Path path = d_pilot->path(time_of(d_position));
        auto samples = read_without_spurs(i, dwell->first, dwell->size());
        path.derotate(samples, dwell->first, rate);
        const acquisition line = engine.acquire(samples.data());
        const double track_hz_s = path.at(time_of(dwell->end) - 1e-3).value_or(Knot()).motion.rate;
        const bool is_spur =
            !in_doubt && std::abs(line.rate_hz_s + track_hz_s) < std::abs(line.rate_hz_s);
        if (line.detected && std::abs(line.rate_hz_s) < steady_hz_s && !is_spur) {
            d_newest[i].motion.freq = line.freq_hz;
            record(i, path, 0);
            d_newest[i] = d_antennas[i].record.fit(d_recorded_s, true).value_or(PhaseFit());
            return;
        }
    }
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

void Phaser::extend_pilot()
{
    while (d_pilot && d_head - d_pilot->end() >= (d_finished ? 1 : int64_t(d_chunk))) {
        const int64_t first = d_pilot->end();
        const size_t n = std::min<int64_t>(d_chunk, d_head - first);
        steer_pilot(time_of(first + n / 2));
        auto samples = sum(d_newest, first, n);
        d_predicted.derotate(samples.data(), n, first, d_config.sample_rate);
        d_pilot->push(samples, d_finished && d_pilot->end() + int64_t(n) == d_head);
        const Path path = d_pilot->path(d_recorded_s);
        if (path.empty() || path.back().motion.t <= d_recorded_s)
            continue;
        for (size_t i = 0; i < d_antennas.size(); ++i)
            record(i, path, d_recorded_s);
        d_recorded_s = path.back().motion.t;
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

// The sum gets the antennas' mean phase, which is the least noisy, less their mean offsets from the
// first antenna. So it owes nothing to where the pilot has strayed among them.
void Phaser::anchor(Steering& steering, double from_s, double to_s)
{
    for (size_t i = 0; i < steering.size() && !d_reference; ++i)
        if (steering[i].amplitude > 0)
            d_reference = i;
    double sum = 0, all_hz = 0;
    for (size_t i = 0; i < steering.size() && d_reference; ++i) {
        const PhaseFit &own = steering[i], &first = steering[*d_reference];
        Offset& offset = d_antennas[i].offset;
        if (own.amplitude > 0 && first.amplitude > 0) {
            // Long windows overlap, and say less that is new.
            const double news = (to_s - from_s) / std::max(own.window_s, first.window_s);
            offset.fits = std::min(offset.fits + news, most_offset_fits);
            offset.hz += (own.motion.freq - first.motion.freq - offset.hz) * news / offset.fits;
        } else if (own.amplitude > 0 && offset.fits == 0) {
            offset = {own.motion.freq - d_anchor.freq, 1e-9};
        }
        sum += own.cn0_hz() * (own.motion.freq - offset.hz), all_hz += own.cn0_hz();
    }
    d_anchor = {from_s, wrap(d_anchor.at(from_s).phase), all_hz > 0 ? sum / all_hz : d_anchor.freq};
    for (PhaseFit& fit : steering)
        fit.motion = fit.motion + -d_anchor;
}

void Phaser::report(double t, const std::optional<Knot>& knot)
{
    Combiner::Output& out = d_output;
    double all_hz = 1e-300, window_s = 0;
    for (const PhaseFit& fit : d_emitted)
        all_hz += fit.cn0_hz(), window_s = std::max(window_s, fit.window_s);
    out.t = t, out.rho = NAN;
    out.combined_cn0_hz = knot ? knot->cn0_hz : 0;
    out.bandwidth_hz = window_s > 0 ? 0.5 / window_s : NAN;
    for (const PhaseFit& fit : d_emitted) {
        out.cn0_hz.push_back(knot ? fit.cn0_hz() : 0);
        out.weights.push_back(fit.cn0_hz() / all_hz);
        out.freq_hz.push_back(knot ? knot->motion.freq + fit.motion.freq + d_predicted.at(t).freq
                                   : NAN);
        out.phase_rad.push_back(two_pi * wrap((fit.motion + -d_emitted[0].motion).at(t).phase));
    }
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
    const auto knot = d_pilot ? d_pilot->path(from_s).at(middle_s) : std::nullopt;
    anchor(steering, from_s, to_s);
    d_output = {};
    d_output.combined = sum(steering, d_position, n);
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
