#include "acquisition/acquirer.h"

#include "acquisition/joint_fit.h"

namespace gr::deepspace
{
namespace
{

// By scope, in multiples of the band's. A carrier that is not found soon after its loss is gone.
constexpr double budget_shares[] = {1, 6, 0.25};
// Verifying a detection reads about two seconds of samples, at a third of an FFT's cost.
constexpr double verification_work_s = 0.6;
constexpr double shortest_segment = 16;     // samples
constexpr double most_joint_samples = 16e6; // of all the antennas in one dwell
constexpr double joint_work = 1.3; // times one scan's, for each antenna's offset and the fits

} // namespace

Acquirer::Acquirer(const Settings& s) : d_settings(s)
{
    const double most_samples = std::min(longest_dwell_samples, most_joint_samples / streams());
    for (Scope scope : {Scope::band, Scope::lost, Scope::beside}) {
        std::vector<size_t> rows;
        std::vector<DwellPlan> plans;
        for (size_t row = 0; row < s.table.size(); ++row) {
            const DwellShape& shape = s.table[row];
            const int64_t length = segment_length(shape) * shape.segments;
            if (shape.scope != scope || shape.segment_s * s.sample_rate < shortest_segment ||
                length > most_samples || shape.segment_s * shape.segments > s.longest_s)
                continue;
            rows.push_back(row);
            plans.push_back({length, int64_t(length * shape.hop),
                             work_of(ChirpSearch(config_for(shape, shape.segments, 0)))});
        }
        const double budget = within("search_budget", s.budget, 0.01, 1e4);
        const double share = std::clamp(budget * budget_shares[size_t(scope)], 0.01, 1e4);
        d_groups.push_back({rows, DwellSchedule(plans, s.sample_rate, share)});
        if (scope != Scope::band)
            stop(scope);
    }
}

void Acquirer::start(Scope scope, int64_t from)
{
    Group& group = d_groups[size_t(scope)];
    group.schedule.restart(from);
    group.started = from;
}

void Acquirer::stop(Scope scope)
{
    DwellSchedule& schedule = d_groups[size_t(scope)].schedule;
    for (size_t plan = 0; plan < schedule.size(); ++plan)
        schedule.suspend(plan);
}

int64_t Acquirer::next_end() const
{
    int64_t end = INT64_MAX;
    for (const Group& group : d_groups)
        end = std::min(end, group.schedule.next_end());
    return end;
}

double Acquirer::revisit_s() const
{
    return group(Scope::band).schedule.reach(0) / d_settings.sample_rate;
}

int64_t Acquirer::segment_length(const DwellShape& shape) const
{
    return std::llround(shape.segment_s * d_settings.sample_rate);
}

double Acquirer::work_of(const ChirpSearch& search) const
{
    return search.work() * (d_settings.antennas > 0 ? joint_work * d_settings.antennas : 1);
}

search_config Acquirer::config_for(const DwellShape& shape, int segments, double t) const
{
    const bool whole = shape.scope == Scope::band;
    search_config search;
    search.sample_rate = d_settings.sample_rate;
    search.resolution_hz = 1 / shape.segment_s;
    search.periodograms = segments;
    search.threads = d_settings.threads;
    search.max_accel_hz_s2 = shape.max_accel_hz_s2;
    search.max_rate_hz_s = std::min(shape.max_rate_hz_s, d_settings.max_rate_hz_s(t));
    search.min_freq_hz = whole ? d_settings.low_hz : -shape.half_width_hz;
    search.max_freq_hz = whole ? d_settings.high_hz : shape.half_width_hz;
    return search;
}

std::optional<std::vector<Detection>> Acquirer::next(const Reader& read, int64_t begin, int64_t end,
                                                     bool final, double sparsity)
{
    Group* group = &*std::min_element(d_groups.begin(), d_groups.end(), [](auto& a, auto& b) {
        return a.schedule.next_end() < b.schedule.next_end();
    });
    auto dwell = group->schedule.next(end, false);
    for (size_t i = 0; i < d_groups.size() && final && !dwell; ++i)
        dwell = (group = &d_groups[i])->schedule.next(end, true);
    if (!dwell)
        return std::nullopt;

    const size_t row = group->rows[dwell->plan];
    const DwellShape& shape = d_settings.table[row];
    const double rate = d_settings.sample_rate, work_before = d_work;
    const auto found = run(row, read, std::max(dwell->first, begin), dwell->end);
    d_work += found.size() * verification_work_s * rate;
    sparsity = shape.scope == Scope::band ? sparsity : 1;
    group->schedule.charge(*dwell, (d_work - work_before) * sparsity, sparsity);
    if (shape.scope == Scope::lost && dwell->end > group->started + shape.expires_s * rate)
        group->schedule.suspend(dwell->plan);
    return found;
}

std::vector<Detection> Acquirer::run(size_t row, const Reader& read, int64_t first, int64_t end)
{
    const Settings& s = d_settings;
    const DwellShape& shape = s.table[row];
    const int segments = int((end - first) / segment_length(shape));
    const double t = (first + shape.segment_s * s.sample_rate * segments / 2) / s.sample_rate;
    search_config config = config_for(shape, segments, t);
    // A change of rate cannot be more than twice the largest rate.
    const bool is_too_lively = shape.scope == Scope::lost && shape.on_course &&
                               shape.max_rate_hz_s > 2 * s.max_rate_hz_s(t);
    if (segments < 2 || is_too_lively || (s.narrow && !s.narrow(row, t, d_course.freq, config)))
        return {};
    Motion centre;
    if (shape.scope != Scope::band)
        centre = shape.on_course ? d_course.at(t).delayed(-t) : Motion{0, 0, d_course.freq};

    const ChirpSearch search(config);
    d_work += work_of(search);
    const size_t n = search.samples_needed();
    std::vector<std::vector<cf>> held(streams());
    std::vector<const cf*> antennas;
    for (size_t a = 0; a < streams(); ++a)
        antennas.push_back((held[a] = read(a, first, n)).data());

    const double middle_s = (first + (n - 1) / 2.0) / s.sample_rate;
    Detection common{{}, 0, 1, search.segment_s(), n / s.sample_rate, row, search.log_cells()};
    std::vector<Detection> found;
    const auto keep = [&](const Motion& motion) {
        common.motion = motion.delayed(middle_s);
        if (motion.freq >= s.low_hz && motion.freq <= s.high_hz)
            found.push_back(common);
    };
    if (s.antennas == 0) {
        const double least_nats = search.log_cells() - shape.margin_nats;
        for (const auto& line : search.detections(antennas[0], shape.lines, least_nats, centre)) {
            common.cn0_hz = from_db(line.cn0_dbhz);
            common.noise_density = line.noise_density;
            keep({0, 0, line.freq_hz, line.rate_hz_s, line.accel_hz_s2});
        }
        return found;
    }
    for (const auto& line : search.joint_candidates(antennas, antenna_spread_hz, shape.lines)) {
        const auto fit = fit_jointly(antennas, config, search.log_cells(), line);
        if (!fit)
            continue;
        common.cn0_hz = 0;
        common.antennas = fit->antennas;
        for (Line& own : common.antennas) {
            own.motion.t = middle_s;
            common.cn0_hz += own.cn0_hz();
        }
        keep(fit->course);
    }
    return found;
}

} // namespace gr::deepspace
