// The part of Phaser that finds the carrier, and each antenna's line.
#include "array/phaser.h"

namespace gr::deepspace
{
namespace
{

// An antenna that is not heard is sought over the whole band, in dwells of four periodograms.
constexpr double stray_dwells_s[] = {1, 8}, stray_false_alarm = 1e-4, stray_work_a_sample = 8;
constexpr int stray_periodograms = 4;
// A pilot that has less than this share of a line's power is pointed anew.
constexpr double least_share = 0.5;
// While a line that may be a spur is followed, a rival is sought this much less often.
constexpr double doubtful_sparsity = 8;
// A line drifts if its rate, times the square of the time for which it was seen, is over this.
constexpr double drift_cycles = 4;
constexpr double verification_s = 8; // that a pilot may need before it follows a line
constexpr size_t most_spurs = 16;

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

DwellSchedule Phaser::stray_schedule(int inputs) const
{
    const double rate = d_config.sample_rate;
    std::vector<DwellPlan> dwells;
    for (double dwell_s : stray_dwells_s) {
        const double length = std::min({dwell_s * rate, d_lag_s / 2 * rate, longest_dwell_samples});
        if (length >= 16 * stray_periodograms)
            dwells.push_back({int64_t(length), int64_t(length), stray_work_a_sample * length});
    }
    return {dwells, rate, std::max(0.01, d_config.search_budget / inputs)};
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

} // namespace gr::deepspace
