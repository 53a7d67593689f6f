// The part of Combiner that finds each antenna's carrier, and lets the antenna join.
#include "acquisition/line_search.h"
#include "array/combiner.h"
#include "array/own_carrier.h"

namespace gr::deepspace
{
namespace
{

using Vector = CoupledFilter::Vector;

constexpr double faint_energy = 4;              // of a carrier in one block, over the noise density
constexpr int64_t most_joint_samples = 1 << 23; // in a joint search, from all the antennas

} // namespace

// An antenna joins at the start of its dwell, with no replay, so the shortest dwell is long enough
// for a weak one: 1000 symbols, from 20 ms to 2 s.
std::vector<int64_t> Combiner::dwells() const
{
    const combiner_config& c = d_config;
    const double shortest =
        std::max(256.0, std::clamp(1000 / c.symbol_rate, 0.02, 2.0) * c.sample_rate);
    return dwell_lengths(shortest, 16 * shortest);
}

DwellSchedule Combiner::own_schedule() const
{
    std::vector<DwellPlan> plans;
    for (int64_t length : d_dwells)
        plans.push_back({0, length / 2, d_acquirer.work_for(length)});
    return {plans, d_config.sample_rate};
}

// A line may cross one and a half bins in a segment; a faster one smears.
Acquirer Combiner::joint_acquirer() const
{
    const combiner_config& c = d_config;
    constexpr int segments = 16;
    const double rate = c.sample_rate;
    const double segment_s =
        std::min(d_dwells.back(), most_joint_samples / c.inputs) / segments / rate;
    return Acquirer({{{segment_s, segments, 0.25, 2, 0, std::min(1.5 / square(segment_s), 1e4)}},
                     rate,
                     -rate / 2,
                     rate / 2,
                     INFINITY,
                     double(c.inputs),
                     1,
                     size_t(c.inputs)});
}

void Combiner::join(size_t i, const Line& line, double blocks)
{
    const double t = update_s();
    const bool first = information().sum() == 0;
    const Motion m = line.motion.at(motion_of(i).t);
    Antenna& antenna = d_antennas[i];
    antenna.heard = true;
    antenna.history.clear();
    antenna.level.restart(line.amplitude, line.noise_density, d_config.sample_rate, d_update,
                          blocks);
    const Vector state = two_pi * Eigen::Vector3d(m.phase, m.freq * t, m.rate * t * t);
    const double bandwidth_time = std::min(carrier_bandwidth(line.cn0_hz()) * t, 0.03);
    d_filter.restart(i, state, bandwidth_time, 1 / information()[i]);
    if (!first)
        return;
    d_common = line.motion;
    for (int other = 0; other < d_config.inputs; ++other)
        if (!d_antennas[other].heard)
            d_filter.restart(other, state, bandwidth_time, 1 / information()[i]),
                d_antennas[other].history.clear();
}

// An antenna that is not heard follows the others' phase, so whatever it holds of the carrier is
// nearly at rest in its detector's output, and can be integrated for much longer.
bool Combiner::search_with_help(size_t i)
{
    auto& history = d_antennas[i].history;
    const size_t n = history.size();
    const size_t before = n - std::min(n, d_block / d_update);
    if (n < 128 || (n ^ before) <= before) // unless its length has just passed a power of two
        return false;
    const double rate = 1 / update_s();
    const auto lines = LineSearch{rate, -rate / 4, rate / 4, 2}.find(history.data(), n, 1);
    if (lines.empty()) {
        if (n >= 2048)
            history.erase(history.begin(), history.begin() + n / 2);
        return false;
    }
    Line line = refine(history.data(), n, n, rate, lines[0], false);
    const Motion own = motion_of(i), offset = line.motion.at(n / rate);
    line.motion = Motion{own.t, own.phase + offset.phase, own.freq + offset.freq, own.rate}.at(0);
    line.amplitude = std::max(line.amplitude, lines[0].amplitude / 2);
    join(i, line, std::max(2.0, double(n) * d_update / d_block));
    return true;
}

// A line that only one antenna has may be its spur, and every radio has one at 0 Hz.
bool Combiner::search_jointly()
{
    const int64_t end =
        d_position + std::min(d_dwells.back(), most_joint_samples / d_config.inputs);
    if (d_antennas.size() < 2 || d_detector.is_suppressed() || d_joint_acquirer.next_end() > end)
        return false;
    const auto read = [&](size_t i, int64_t first, size_t n) {
        std::vector<cf> spare;
        const cf* samples = d_antennas[i].channel.read(first, n, spare);
        return std::vector<cf>(samples, samples + n);
    };
    d_joint_acquirer.start(Scope::band, d_position);
    for (const Detection& found :
         d_joint_acquirer.next(read, d_position, end, false).value_or(std::vector<Detection>())) {
        if (heard(found.antennas) < 2 || std::abs(found.motion.freq) * found.segment_s < 1)
            continue;
        for (size_t i = 0; i < d_antennas.size(); ++i) {
            Line line = found.antennas[i];
            line.motion =
                (found.motion + line.motion).delayed(-d_position / d_config.sample_rate).at(0);
            line.motion.accel = 0;
            if (line.amplitude > 0)
                join(i, line, found.span_s * d_config.sample_rate / d_block);
        }
        return true;
    }
    return false;
}

void Combiner::search()
{
    const combiner_config& c = d_config;
    std::vector<std::pair<size_t, Line>> found;
    std::vector<cf> spare;
    const bool any = information().sum() > 0;
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        Antenna& a = d_antennas[i];
        const size_t n = std::clamp<int64_t>(a.channel.end() - d_position, 0, d_dwells.back());
        // A suppressed carrier's own estimate could join with the data inverted.
        if (a.heard || (any && (search_with_help(i) || d_detector.is_suppressed())))
            continue;
        std::optional<Hypothesis> best;
        while (auto dwell = a.schedule.next(d_position, false)) {
            const size_t length = std::min<size_t>(d_dwells[dwell->plan], n);
            // A longer dwell is needed if a line without data may be a spur.
            if (length > 0 && !(best && best->explanation == Explanation::modulated))
                if (const auto line = find_own_carrier(
                        d_acquirer, a.channel.read(d_position, n, spare), length, n);
                    line && (!best || line->outranks(*best, 2)))
                    best = line;
            dwell->end = d_position;
            a.schedule.charge(*dwell, std::exchange(d_acquirer.work, 0));
        }
        if (best)
            found.emplace_back(i, *best);
    }
    // A line that one antenna only just hears is better measured by all of them.
    const auto is_faint = [&](const auto& each) {
        return each.second.cn0_hz() * d_block < faint_energy * c.sample_rate;
    };
    const bool jointly =
        !any && std::all_of(found.begin(), found.end(), is_faint) && search_jointly();
    if (jointly)
        found.clear();
    for (auto& [i, line] : found) {
        if (d_detector.is_suppressed() && i != found[0].first) {
            const auto& [lead, lead_line] = found[0];
            const size_t n = d_dwells.front();
            std::vector<cf> spare_too;
            line.motion.phase +=
                polarity_offset(d_antennas[i].channel.read(d_position, n, spare), line.motion,
                                d_antennas[lead].channel.read(d_position, n, spare_too),
                                lead_line.motion, n, c.sample_rate, c.symbol_rate);
        }
        join(i, line);
    }
    if (!any && (!found.empty() || jointly)) {
        const Vector heard = information();
        const auto bandwidth_time = [&](double information) {
            return std::min(carrier_bandwidth(information / 2 / update_s()) * update_s(), 0.03);
        };
        d_dynamics.start(bandwidth_time(heard.sum()), bandwidth_time(heard.maxCoeff()) / 2, heard);
    }
}

} // namespace gr::deepspace
