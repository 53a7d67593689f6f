// The part of Phaser that finds the carrier, and each antenna's line.
#include "array/phaser.h"

#include "acquisition/lock_detector.h"

namespace gr::deepspace
{
namespace
{

// The longer the segments, the smaller the rates that a dwell can afford to try.
const std::vector<DwellShape> joint_table = {{0.0125, 8, 1, 2, 0, 3000}, {0.1, 10, 1, 2, 0, 1300},
                                             {0.25, 12, 1, 2, 0, 200},   {0.5, 12, 0.5, 2, 0, 50},
                                             {1, 8, 0.5, 2, 0, 24},      {2, 8, 0.5, 2, 0, 1},
                                             {4, 8, 0.5, 2, 0, 0.25}};
constexpr size_t most_budgets = 4; // the search has one for each antenna, up to this many
// An antenna that is not heard is sought over the whole band. The dwell is long enough to tell a
// line that moves with the carrier from a spur that drifts on its own.
constexpr double stray_dwell_s = 8, stray_false_alarm = 1e-4;
constexpr int stray_periodograms = 4;
// A pilot that has less than this share of a line's power is pointed anew.
constexpr double least_share = 0.5;
// While a line that may be a spur is followed, a rival is sought this much less often.
constexpr double doubtful_sparsity = 8;
// The least rate that a dwell resolves, times the square of its length.
constexpr double drift_cycles = 4;
constexpr double rival_margin = 2;   // in power, by which a line must beat another of its rank
constexpr double verification_s = 8; // that a pilot may need before it follows a line
constexpr size_t most_spurs = 16;    // of one antenna; the oldest gives way

// A spur is seldom in two antennas, and seldom drifts. Between equals, the power decides.
template <class Lines>
auto rank_of(const Lines& lines, bool drifts, double margin = 1)
{
    double cn0_hz = 0;
    for (const Line& line : lines)
        cn0_hz += line.cn0_hz();
    return std::tuple(heard(lines) > 1, drifts, heard(lines), margin * cn0_hz);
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

// A strong line that sweeps through a cell is detected there too, but fails the lock test.
bool stays_at_rest(const Detection& line, const Acquirer::Reader& read, double rate)
{
    constexpr size_t count = 16; // of means in a segment
    const auto length = size_t(line.segment_s * rate / count);
    const auto first = int64_t((line.motion.t - line.span_s / 2) * rate);
    std::vector<cf> means(count * std::llround(line.span_s / line.segment_s));
    mix_and_dump(read(0, first, length * means.size()).data(), length, means.size(), line.motion,
                 first / rate, rate, means.data());
    for (size_t start = 0; start < means.size(); start += count) {
        LineSums sums;
        for (size_t k = start; k < start + count; ++k)
            sums = sums.with(means[k], length / rate, line.noise_density);
        if (!sums.is_coherent())
            return false;
    }
    return true;
}

} // namespace

Acquirer Phaser::joint_acquirer(size_t antennas) const
{
    const tracker_config& c = d_config;
    const auto [low, high] = frequency_window(c.sample_rate, c.min_freq_hz, c.max_freq_hz);
    const double budget = within("search_budget", c.search_budget, 0.01, 1e4);
    Acquirer acquirer({joint_table, c.sample_rate, low, high, d_lag_s - time_of(d_chunk),
                       std::min(budget * std::min(antennas, most_budgets), 1e4), c.threads,
                       antennas,
                       [most = c.max_rate_hz_s](double) { return most.value_or(INFINITY); }});
    require(acquirer.is_usable(), "no search fits ", antennas, " antennas at a sample rate of ",
            c.sample_rate, " Hz and a lag of ", c.lag_s, " s; decimate them first");
    return acquirer;
}

Acquirer Phaser::stray_acquirer(int inputs) const
{
    const double rate = d_config.sample_rate;
    const double dwell_s =
        std::min({stray_dwell_s, d_lag_s / 2, 0.99 * longest_dwell_samples / rate});
    const DwellShape shape{
        dwell_s / stray_periodograms,      stray_periodograms, 0.5, 1, std::log(stray_false_alarm),
        3 * drift_cycles / square(dwell_s)};
    const double budget = std::max(0.01, d_config.search_budget / inputs);
    return Acquirer({{shape}, rate, -rate / 2, rate / 2, INFINITY, budget, 1});
}

// The antenna's spurs, and the pilot's doubtful lines as the antenna has them.
std::vector<Line> Phaser::doubted(size_t i) const
{
    auto lines = d_antennas[i].spurs;
    if (d_pilot && d_newest[i].amplitude > 0)
        for (Line line : d_pilot->doubted()) {
            line.motion = line.motion + d_newest[i].motion;
            lines.push_back(line);
        }
    lines.erase(lines.begin(), lines.end() - std::min(lines.size(), most_spurs));
    return lines;
}

std::vector<cf> Phaser::read_without_spurs(size_t i, int64_t first, size_t n) const
{
    auto samples = read(i, first, n);
    LineList spurs(time_of(d_chunk));
    for (const Line& line : doubted(i)) {
        const Motion motion = line.motion.at(time_of(first));
        const size_t length = std::min(n, d_chunk);
        const cd mean =
            mean_along(samples.data(), length, motion.delayed(-motion.t), d_config.sample_rate);
        spurs.add({motion + Motion{motion.t, std::arg(mean) / two_pi}, std::abs(mean),
                   square(std::abs(mean)) / line.cn0_hz() + 1e-60},
                  time_of(length));
    }
    spurs.cancel({samples.data(), n, d_config.sample_rate, time_of(first)});
    return samples;
}

// The search ends when the pilot is sure of a line that two antennas have.
void Phaser::search()
{
    const auto reader = [&](size_t i, int64_t first, size_t n) {
        return read_without_spurs(i, first, n);
    };
    if (d_pilot && d_pilot->is_sure() && heard(d_newest) >= std::min<size_t>(2, d_antennas.size()))
        return d_acquirer.start(Scope::band, d_head);
    const double sparsity = d_pilot && d_pilot->is_following() ? doubtful_sparsity : 1;
    while (const auto found = d_acquirer.next(reader, 0, d_head, d_finished, sparsity))
        for (const Detection& detection : *found)
            adopt(detection);
}

void Phaser::start_afresh()
{
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        d_antennas[i].spurs = doubted(i);
        d_antennas[i].record.clear();
    }
    d_newest = d_emitted = Steering(d_antennas.size());
    d_anchor = {};
}

void Phaser::adopt(const Detection& found)
{
    const std::vector<Line>& lines = found.antennas;
    const double span_s = found.span_s;
    const double from_s = found.motion.t - span_s / 2, to_s = from_s + span_s;
    const bool in_beam = share_of(lines, d_newest) > least_share;
    const bool drifts = std::abs(found.motion.rate) * square(span_s) > drift_cycles &&
                        is_drifting(found.motion.rate, span_s, found.cn0_hz);
    const bool following = d_pilot && d_pilot->is_following();
    // The pilot's own track drifts as the steering settles, so only a dwell can show a true drift.
    d_drifts |= following && (d_pilot->has_data() || (in_beam && drifts));
    if (heard(lines) == 0 || (following && in_beam))
        return;
    const bool taken = following || time_of(d_head) < d_pointed_s + verification_s;
    if (taken && !in_beam && rank_of(lines, drifts) <= rank_of(d_newest, d_drifts, rival_margin))
        return;
    d_drifts = drifts || (d_drifts && in_beam);
    d_pointed_s = std::max(d_pointed_s, to_s);

    // The course is made that of the pilot so far, through an antenna that both have.
    std::optional<size_t> link;
    for (size_t i = 0; i < lines.size(); ++i)
        if (lines[i].amplitude > 0 && d_newest[i].amplitude > 0 &&
            (!link || lines[i].cn0_hz() > lines[*link].cn0_hz()))
            link = i;
    const bool is_another = std::abs(found.motion.freq - d_pointed.motion.freq) *
                                std::min(found.segment_s, d_pointed.segment_s) >
                            1;
    d_pointed = found;
    if (!link || (taken && !in_beam && (following || is_another))) {
        link.reset();
        start_afresh();
    }
    const Motion shift = link ? lines[*link].motion + -d_newest[*link].motion : Motion();
    const Motion course = found.motion + shift;
    const Path path(Knots{{course.at(from_s - 1e-3)}, {course.at(to_s)}});
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        if (lines[i].amplitude > 0) {
            d_newest[i] = {lines[i], span_s};
            d_newest[i].motion = lines[i].motion + -shift;
        }
        record(i, path, from_s);
    }
    refit(d_newest, to_s);
    if (!in_beam) {
        d_pilot.emplace(d_config, std::max<int64_t>(from_s * d_config.sample_rate, d_position),
                        d_chunk, d_lag_s);
        d_recorded_s = from_s;
    }
}

// A station's oscillator may put its carrier anywhere in the band.
void Phaser::seek_stray(size_t i)
{
    const double rate = d_config.sample_rate;
    const auto recorded = int64_t(d_recorded_s * rate);
    Acquirer& acquirer = d_antennas[i].acquirer;
    if (d_newest[i].amplitude > 0)
        return acquirer.start(Scope::band, recorded);
    if (acquirer.next_end() < d_position)
        acquirer.start(Scope::band, d_position);
    const Path path = d_pilot->path(time_of(d_position));
    const auto along_the_track = [&](size_t, int64_t first, size_t n) {
        auto samples = read_without_spurs(i, first, n);
        path.derotate(samples, first, rate);
        return samples;
    };
    while (const auto found = acquirer.next(along_the_track, 0, recorded, d_finished))
        for (const Detection& line : *found) {
            const double drift = line.motion.rate;
            const double track_drift = path.at(line.motion.t).value_or(Knot()).motion.rate;
            const bool is_spur =
                d_pilot->is_sure() && std::abs(drift + track_drift) < std::abs(drift);
            if (std::abs(drift) * square(line.span_s) > drift_cycles || is_spur ||
                !stays_at_rest(line, along_the_track, rate))
                continue;
            d_newest[i].motion.freq = line.motion.freq;
            record(i, path, 0);
            d_newest[i] = d_antennas[i].record.fit(d_recorded_s, true).value_or(PhaseFit());
            return;
        }
}

} // namespace gr::deepspace
