#include "tracking/searcher.h"

#include "acquisition/lines.h"

namespace gr::deepspace
{
namespace
{

// The searches after a loss may take this many times the band's budget.
constexpr double reacquisition_budget = 6;
// Verifying a detection reads about two seconds of samples, at a third of an FFT's cost.
constexpr double verification_work_s = 0.6;
constexpr double default_rate_hz_s = 1300; // the peak of a Mars entry at X band
// Noise beside a detection counts as louder from this ratio, and the detection must then keep this
// SNR in one segment.
constexpr double louder_ratio = 1.8, least_segment_snr = 2;

// Where the noise beside a detection is louder than the search took it to be, as inside a narrow
// filter, the detection is measured against that.
bool stands_out(Detection& detection, const std::vector<cf>& samples, int segments,
                double sample_rate)
{
    Motion line = detection.motion;
    line.t = 0;
    const double noise =
        noise_beside(samples.data(), samples.size() / segments, segments, sample_rate, line);
    if (noise < louder_ratio * detection.noise_density)
        return true;
    const double snr =
        (detection.cn0_hz * detection.segment_s + 1) * detection.noise_density / noise - 1;
    detection.cn0_hz = snr / detection.segment_s, detection.noise_density = noise;
    return snr > least_segment_snr;
}

} // namespace

// Each doubling of the coherent time hears 3 dB further and, for the same work, covers a quarter of
// the rates. So a weak carrier is found where its dynamics are mild, and followed from there.
std::vector<Searcher::Search> Searcher::best_searches()
{
    return {
        {0.0125, 8, 0.5, 1, -5, 1e5}, // bursts
        {0.04, 8, 0.5, 1, -3, 2e4},
        {0.1, 10, 1, 2, 1, 3000},
        {0.25, 8, 4, 2, 2, 1300},
        {0.25, 12, 1.5, 3, 3, 200},
        {0.5, 8, 1, 3, 3, 50},
        {1, 8, 1, 4, 3, 8},
        {2, 8, 1, 4, 3, 1},
        // After a loss: a jolt and its aftermath, a stumble, a swinging bridle, and a fade at rest.
        {0.2, 8, 0.5, 2, 2, 700, 110, Centre::last_course, 2500, 5},
        {0.25, 10, 1, 2, 2, 350, 40, Centre::last_course, 4000, 25},
        {0.25, 12, 0.33, 2, 2, 60, 24, Centre::last_course, 250, 10},
        {0.125, 8, 0.5, 1, 1, 250, 50, Centre::last_frequency, 500, 60},
        {1, 8, 0.5, 2, 2, 3, 0, Centre::last_frequency, 30, 300},
    };
}

// On the slow clock of a LongIntegration, where bursts and jolts are the tracker's own business and
// even a slow change of the drift bends the path.
std::vector<Searcher::Search> Searcher::long_searches()
{
    return {
        {0.1, 10, 1, 1, 0, 200, 30},
        {0.25, 12, 1, 2, 2.5, 200, 12},
        {0.4, 8, 0.5, 3, 3, 200, 4},
        {0.5, 8, 0.5, 2, 2.5, 200},
        {1, 6, 0.5, 2, 2, 16},
        {2, 4, 0.5, 2, 2, 4},
        // After a loss.
        {0.25, 12, 0.33, 2, 2, 30, 12, Centre::last_course, 100, 10},
    };
}

std::vector<Searcher::Search> Searcher::paper_searches() const
{
    std::vector<Search> searches;
    for (const Stage& s : stages())
        searches.push_back({1 / s.resolution_hz, int(std::lround(s.detection_s * s.resolution_hz)),
                            1, 1, 1, s.acquire_rate_hz_s, 0, Centre::band, s.acquire_freq_hz, 0,
                            &s});
    return searches;
}

Searcher::Searcher(const tracker_config& config, const Schedule& schedule, double longest_s,
                   Purpose purpose)
    : d_config(config), d_schedule(schedule), d_longest_s(longest_s), d_purpose(purpose)
{
    plan();
    restart(0, std::nullopt);
}

void Searcher::plan()
{
    const tracker_config& config = d_config;
    std::tie(d_low_hz, d_high_hz) =
        frequency_window(config.sample_rate, config.min_freq_hz, config.max_freq_hz);
    std::vector<Search> band, local;
    for (const Search& plan : is_paper_method(config.method)   ? paper_searches()
                              : d_purpose == Purpose::tracking ? best_searches()
                                                               : long_searches())
        if (plan.segment_s * config.sample_rate >= 16 && span(plan) <= longest_dwell_samples &&
            plan.segment_s * plan.segments <= d_longest_s)
            (plan.centre == Centre::band ? band : local).push_back(plan);
    require(!band.empty(), "no search fits a sample rate of ", config.sample_rate,
            " Hz and a lag of ", config.lag_s, " s");
    d_groups = {group_of(band, config.search_budget),
                group_of(local, std::min(reacquisition_budget * config.search_budget, 1e4))};
}

Searcher::Group Searcher::group_of(const std::vector<Search>& searches, double budget) const
{
    std::vector<DwellPlan> plans;
    for (Search plan : searches) {
        const int64_t length = span(plan), hop = length * plan.hop;
        plan.stage = nullptr; // whenever its stage comes
        const auto config = config_for(plan, plan.segments, 0);
        plans.push_back({length, hop, config ? ChirpSearch(*config).work() : length});
    }
    return {searches, DwellSchedule(plans, d_config.sample_rate, budget)};
}

double Searcher::revisit_s() const
{
    return d_groups[0].schedule.reach(0) / d_config.sample_rate;
}

int64_t Searcher::span(const Search& plan) const
{
    return std::llround(plan.segment_s * d_config.sample_rate) * plan.segments;
}

double Searcher::max_rate(double t) const
{
    const Stage* stage = d_schedule.at(t);
    return d_config.max_rate_hz_s.value_or(stage ? stage->physical_rate_hz_s : default_rate_hz_s);
}

void Searcher::restart(int64_t from, const std::optional<Knot>& last)
{
    d_from = from;
    d_last = last;
    for (Group& group : d_groups)
        group.schedule.restart(from);
    for (size_t i = 0; i < d_groups[1].searches.size() && !last; ++i)
        d_groups[1].schedule.suspend(i);
}

std::optional<std::vector<Detection>> Searcher::next(const View& view, int64_t until, bool final,
                                                     double sparsity)
{
    Group* group = &d_groups[d_groups[1].schedule.next_end() < d_groups[0].schedule.next_end()];
    auto dwell = group->schedule.next(until, false);
    for (size_t i = 0; i < d_groups.size() && final && !dwell; ++i)
        dwell = (group = &d_groups[i])->schedule.next(until, true);
    if (!dwell)
        return std::nullopt;

    const Search& plan = group->searches[dwell->plan];
    double work = 0;
    const auto found =
        run(plan, view, std::max(dwell->first, view.history->begin()), dwell->end, work);
    group->schedule.charge(*dwell, work + found.size() * verification_work_s * view.sample_rate(),
                           sparsity);
    if (plan.centre != Centre::band && dwell->end > d_from + plan.expires_s * view.sample_rate())
        group->schedule.suspend(dwell->plan);
    return found;
}

// Nothing, if the search does not apply at time t.
std::optional<search_config> Searcher::config_for(const Search& plan, int segments, double t) const
{
    search_config search;
    search.sample_rate = d_config.sample_rate;
    search.resolution_hz = 1 / plan.segment_s;
    search.periodograms = segments;
    search.threads = d_config.threads;
    search.max_accel_hz_s2 = plan.accel;
    search.max_rate_hz_s = std::min(plan.rate, max_rate(t));
    if (plan.centre == Centre::band)
        search.min_freq_hz = d_low_hz, search.max_freq_hz = d_high_hz;
    else
        search.min_freq_hz = -plan.half_width_hz, search.max_freq_hz = plan.half_width_hz;
    if (segments < 2 || (plan.centre == Centre::last_course && plan.rate > 2 * max_rate(t)))
        return std::nullopt;
    if (plan.stage) {
        const Stage* scheduled = d_schedule.at(t);
        const std::string name = plan.stage->name;
        if (scheduled ? scheduled != plan.stage : name == "parachute" || name == "bridle")
            return std::nullopt; // left to itself, the entry search covers those two
        search.max_rate_hz_s = d_config.max_rate_hz_s && name == "entry" ? *d_config.max_rate_hz_s
                                                                         : search.max_rate_hz_s;
        if (scheduled && !d_config.min_freq_hz && !d_config.max_freq_hz) {
            const double about = d_last ? std::clamp(d_last->motion.freq, d_low_hz, d_high_hz) : 0;
            search.min_freq_hz = about - plan.half_width_hz;
            search.max_freq_hz = about + plan.half_width_hz;
        }
    }
    return search;
}

std::vector<Detection> Searcher::run(const Search& plan, const View& view, int64_t first,
                                     int64_t end, double& work) const
{
    const double rate = view.sample_rate();
    const int segments = int((end - first) / std::llround(plan.segment_s * rate));
    const double middle = (first + plan.segment_s * rate * segments / 2) / rate;
    const auto config = config_for(plan, segments, middle);
    if (!config)
        return {};
    Motion centre;
    if (plan.centre != Centre::band) {
        centre = plan.centre == Centre::last_course ? d_last->motion.at(middle)
                                                    : Motion{0, 0, d_last->motion.freq};
        centre.t = 0;
    }

    const ChirpSearch engine(*config);
    work += engine.work();
    const size_t n = engine.samples_needed();
    const auto samples = view.read(first, n);
    std::vector<Detection> detections;
    for (acquisition line : engine.candidates(samples.data(), plan.detections,
                                              engine.log_cells() - plan.margin_nats, centre)) {
        if (line.freq_hz < d_low_hz || line.freq_hz > d_high_hz)
            continue;
        Detection detection{
            {(first + (n - 1) / 2.0) / rate, 0, line.freq_hz, line.rate_hz_s, line.accel_hz_s2},
            from_db(line.cn0_dbhz),
            line.noise_density,
            engine.segment_s(),
            n / rate,
            plan.stage};
        if (d_purpose == Purpose::long_integration)
            detection.needed_nats -= std::max(0.0, widest_search_nats - engine.log_cells());
        if (plan.stage || stands_out(detection, samples, segments, rate))
            detections.push_back(detection);
    }
    return detections;
}

} // namespace gr::deepspace
