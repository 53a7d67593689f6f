#include "edl/searcher.h"

#include "edl/lines.h"

namespace gr::deepspace
{
namespace
{

constexpr double most_samples = 4.2e6; // in one search, which bounds its memory
constexpr double default_rate_hz_s = 1300;

// Where the noise beside a seed is louder than the search took it to be, as inside a narrow filter,
// the seed is measured against that.
bool stands_out(Seed& seed, const std::vector<cf>& samples, int segments, double sample_rate)
{
    Motion line = seed.motion;
    line.t = 0;
    const double noise =
        noise_beside(samples.data(), samples.size() / segments, segments, sample_rate, line);
    if (noise < 1.8 * seed.noise_density)
        return true;
    const double snr = (seed.cn0_hz * seed.segment_s + 1) * seed.noise_density / noise - 1;
    seed.cn0_hz = snr / seed.segment_s, seed.noise_density = noise;
    return snr > 2;
}

} // namespace

// Each doubling of the coherent time hears 3 dB further and, for the same work, covers a quarter of
// the rates. So a weak carrier is found where its dynamics are mild, and followed from there.
std::vector<Searcher::Rung> Searcher::best_rungs()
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

std::vector<Searcher::Rung> Searcher::paper_rungs() const
{
    std::vector<Rung> rungs;
    for (const Stage& s : stages())
        rungs.push_back({1 / s.resolution_hz, int(std::lround(s.detection_s * s.resolution_hz)), 1,
                         1, 1, s.acquire_rate_hz_s, 0, Centre::band, s.acquire_freq_hz, 0, &s});
    return rungs;
}

Searcher::Searcher(const tracker_config& config, const Schedule& schedule, double longest_s)
    : d_config(config), d_schedule(schedule)
{
    std::tie(d_low_hz, d_high_hz) =
        frequency_window(config.sample_rate, config.min_freq_hz, config.max_freq_hz);
    for (const Rung& rung : is_paper_method(config.method) ? paper_rungs() : best_rungs())
        if (rung.segment_s * config.sample_rate >= 16 && span(rung) <= most_samples &&
            rung.segment_s * rung.segments <= longest_s)
            d_rungs.push_back(rung);
    require(!d_rungs.empty(), "no search fits a sample rate of ", config.sample_rate,
            " Hz and a lag of ", config.lag_s, " s");
    restart(0, std::nullopt);
}

int64_t Searcher::span(const Rung& rung) const
{
    return std::llround(rung.segment_s * d_config.sample_rate) * rung.segments;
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
    for (Rung& rung : d_rungs)
        rung.end = from + span(rung), rung.spent = rung.centre != Centre::band && !last;
}

std::optional<std::vector<Seed>> Searcher::next(const View& view, int64_t until, bool final,
                                                double laziness)
{
    Rung* due = nullptr;
    for (Rung& rung : d_rungs)
        if (!rung.spent && (final || rung.end <= until) && (!due || rung.end < due->end))
            due = &rung;
    if (!due)
        return std::nullopt;

    const int64_t end = std::min(due->end, until);
    const int64_t first = std::max({end - span(*due), d_from, view.history->begin()});
    due->end += int64_t(span(*due) * due->hop * laziness);
    due->spent = (final && end == until) || (due->centre != Centre::band &&
                                             end > d_from + due->expires_s * view.sample_rate());
    return run(*due, view, first, end);
}

std::vector<Seed> Searcher::run(const Rung& rung, const View& view, int64_t first,
                                int64_t end) const
{
    const double rate = view.sample_rate();
    search_config search;
    search.sample_rate = rate;
    search.resolution_hz = 1 / rung.segment_s;
    search.periodograms = int((end - first) / std::llround(rung.segment_s * rate));
    search.threads = d_config.threads;
    search.max_accel_hz_s2 = rung.accel;
    if (search.periodograms < 2)
        return {};
    const double middle = (first + rung.segment_s * rate * search.periodograms / 2) / rate;
    search.max_rate_hz_s = std::min(rung.rate, max_rate(middle));

    Motion centre;
    if (rung.centre == Centre::band) {
        search.min_freq_hz = d_low_hz, search.max_freq_hz = d_high_hz;
    } else {
        if (rung.rate > 2 * max_rate(middle) && rung.centre == Centre::last_course)
            return {};
        centre = rung.centre == Centre::last_course ? d_last->motion.at(middle)
                                                    : Motion{0, 0, d_last->motion.freq};
        centre.t = 0;
        search.min_freq_hz = -rung.half_width_hz, search.max_freq_hz = rung.half_width_hz;
    }
    if (rung.stage) {
        const Stage* scheduled = d_schedule.at(middle);
        const std::string name = rung.stage->name;
        if (scheduled ? scheduled != rung.stage : name == "parachute" || name == "bridle")
            return {}; // left to itself, the entry search covers those two
        search.max_rate_hz_s = d_config.max_rate_hz_s && name == "entry" ? *d_config.max_rate_hz_s
                                                                         : search.max_rate_hz_s;
        if (scheduled && !d_config.min_freq_hz && !d_config.max_freq_hz) {
            const double about = d_last ? std::clamp(d_last->motion.freq, d_low_hz, d_high_hz) : 0;
            search.min_freq_hz = about - rung.half_width_hz;
            search.max_freq_hz = about + rung.half_width_hz;
        }
    }

    const ChirpSearch engine(search);
    const size_t n = engine.samples_needed();
    const auto samples = view.read(first, n);
    std::vector<Seed> seeds;
    for (acquisition line : engine.candidates(samples.data(), rung.seeds,
                                              engine.log_cells() - rung.doubt_nats, centre)) {
        if (line.freq_hz < d_low_hz || line.freq_hz > d_high_hz)
            continue;
        Seed seed{
            {(first + (n - 1) / 2.0) / rate, 0, line.freq_hz, line.rate_hz_s, line.accel_hz_s2},
            from_db(line.cn0_dbhz),
            line.noise_density,
            engine.segment_s(),
            n / rate,
            rung.stage};
        if (rung.stage || stands_out(seed, samples, search.periodograms, rate))
            seeds.push_back(seed);
    }
    return seeds;
}

} // namespace gr::deepspace
