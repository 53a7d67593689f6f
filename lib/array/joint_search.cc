#include "array/joint_search.h"

#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

constexpr double spread_hz = 1; // of an antenna's carrier from the middle of them all
constexpr size_t fitted_lines = 2;
constexpr double most_accel_hz_s2 = 50; // a Mars entry reaches 40
// Phasing on noise would make a line of it in the sum, so one search in e^12 at most may do so.
constexpr double false_alarm_nats = 12;
constexpr double least_own_energy = 4; // over the noise density, for an antenna to have the line
constexpr double most_samples = 16e6;  // of all the antennas in one search
constexpr double most_budgets = 4;     // one for each antenna, up to this many
constexpr double work_over_one_scan = 1.3; // for each antenna's choice of offset, and the fits

// As in the tracker's own search, a longer coherent time covers fewer rates.
constexpr struct {
    double segment_s;
    int segments;
    double rate_hz_s;
} shapes[] = {{0.0125, 8, 3000}, {0.1, 10, 1300}, {0.25, 12, 200}, {0.5, 12, 50},
              {1, 8, 24},        {2, 8, 1},       {4, 8, 0.25}};

std::vector<search_config> plans_for(const tracker_config& config, size_t antennas,
                                     double longest_s)
{
    std::vector<search_config> plans;
    for (const auto& shape : shapes) {
        const double span_s = shape.segment_s * shape.segments;
        if (shape.segment_s * config.sample_rate < 16 || span_s > longest_s ||
            span_s * config.sample_rate > std::min(longest_dwell_samples, most_samples / antennas))
            continue;
        search_config& plan = plans.emplace_back();
        plan.sample_rate = config.sample_rate;
        plan.resolution_hz = 1 / shape.segment_s, plan.periodograms = shape.segments;
        plan.min_freq_hz = config.min_freq_hz, plan.max_freq_hz = config.max_freq_hz;
        plan.max_rate_hz_s = std::min(shape.rate_hz_s, config.max_rate_hz_s.value_or(INFINITY));
    }
    require(!plans.empty(), "no search fits ", antennas, " antennas at ", config.sample_rate,
            " Hz and a lag of ", config.lag_s, " s: decimate them first");
    return plans;
}

} // namespace

JointSearch::JointSearch(const tracker_config& config, size_t antennas, double longest_s)
    : d_sample_rate(config.sample_rate), d_antennas(antennas),
      d_plans(plans_for(config, antennas, longest_s)), d_schedule(schedule(config.search_budget))
{
}

double JointSearch::work_of(const ChirpSearch& engine) const
{
    return work_over_one_scan * d_antennas * engine.work();
}

DwellSchedule JointSearch::schedule(double budget) const
{
    std::vector<DwellPlan> dwells;
    for (const search_config& plan : d_plans) {
        const int64_t length = std::llround(d_sample_rate / plan.resolution_hz) * plan.periodograms;
        dwells.push_back(
            {length, plan.resolution_hz > 2 ? length : length / 2, work_of(ChirpSearch(plan))});
    }
    return {dwells, d_sample_rate,
            std::min(budget * std::min<double>(d_antennas, most_budgets), 1e4)};
}

std::optional<JointDetection> JointSearch::next(const Reader& read, int64_t until, bool final,
                                                double sparsity)
{
    while (const auto dwell = d_schedule.next(until, final)) {
        search_config plan = d_plans[dwell->plan];
        plan.periodograms = dwell->size() / std::llround(d_sample_rate / plan.resolution_hz);
        if (plan.periodograms < 2)
            continue;
        const ChirpSearch engine(plan);
        d_schedule.charge(*dwell, sparsity * work_of(engine), sparsity);
        std::vector<std::vector<cf>> held(d_antennas);
        std::vector<const cf*> antennas;
        for (size_t a = 0; a < d_antennas; ++a)
            antennas.push_back((held[a] = read(a, dwell->first, dwell->size())).data());
        for (const auto& line : engine.joint_candidates(antennas, spread_hz, fitted_lines)) {
            auto found = fit(antennas, plan, engine.log_cells(), line);
            if (!found)
                continue;
            const double middle_s = dwell->first / d_sample_rate - found->from_s;
            found->from_s += middle_s, found->to_s += middle_s, found->course.t = middle_s;
            for (Line& own : found->lines)
                own.motion.t = middle_s;
            return found;
        }
    }
    return std::nullopt;
}

// Time 0 is the middle of the samples.
std::optional<JointDetection> JointSearch::fit(const std::vector<const cf*>& antennas,
                                               const search_config& plan, double log_cells,
                                               const ChirpSearch::JointLine& line) const
{
    const int segments = plan.periodograms;
    const double reach_hz = spread_hz + plan.resolution_hz / 2;
    const size_t total = size_t(d_sample_rate / plan.resolution_hz) * segments;
    const auto length = size_t(std::max(1.0, d_sample_rate / (8 * reach_hz)));
    const size_t n = total / length;
    const double rate = d_sample_rate / length, span_s = n / rate;
    const double t0 = -(total - 1.0) / 2 / d_sample_rate;
    const double first_s = t0 + (length - 1.0) / 2 / d_sample_rate;

    std::vector<std::vector<cf>> means(d_antennas, std::vector<cf>(n));
    std::vector<double> noises = line.noise_densities;
    int sounding = 0;
    for (size_t a = 0; a < d_antennas; ++a) {
        mix_and_dump(antennas[a], length, n, line.motion, t0, d_sample_rate, means[a].data());
        const cd scatter = scatter_density(means[a].data(), n, 1 / rate);
        if (noises[a] > 0) // it may be louder close by
            noises[a] = std::max(noises[a], (scatter.real() + scatter.imag()) / 2), ++sounding;
    }

    // These steps cost a fraction of a decibel, and cover what the search could not tell apart.
    const double rate_step = 1 / square(span_s), accel_step = 10 / (span_s * square(span_s));
    const int rates = plan.max_rate_hz_s > 0 ? segments : 0;
    const int accels = std::min<double>(rates, most_accel_hz_s2 / accel_step);
    Fft fft(fast_fft_size(4 * n));
    const auto reach = int64_t(std::min(reach_hz / rate, 0.5) * fft.size());
    std::vector<cf> wave(n);
    JointDetection best{t0, t0 + span_s, {}, {}};
    double most = 0;
    for (int i = -rates; i <= rates; ++i)
        for (int k = -accels; k <= accels; ++k) {
            const Motion bend{0, 0, 0, i * rate_step, k * accel_step};
            oscillate(wave.data(), n, -bend, first_s, rate);
            std::vector<Line> lines(d_antennas);
            double energy = 0;
            for (size_t a = 0; a < d_antennas; ++a) {
                if (noises[a] == 0)
                    continue;
                for (size_t j = 0; j < n; ++j)
                    fft.in[j] = means[a][j] * wave[j];
                fft.run();
                const auto at = [&](int64_t bin) {
                    return fft.out[bin < 0 ? bin + fft.size() : bin];
                };
                int64_t peak = 0;
                for (int64_t bin = -reach; bin <= reach; ++bin)
                    peak = std::norm(at(bin)) > std::norm(at(peak)) ? bin : peak;
                const Motion own{first_s, std::arg(at(peak)) / two_pi, peak * rate / fft.size()};
                lines[a] = {own.at(0), std::abs(at(peak)) / n, noises[a]};
                energy += lines[a].cn0_hz() * span_s;
            }
            if (energy > most)
                most = energy, best.course = line.motion + bend, best.lines = lines;
        }

    // Noise has the chances of a coherent search of every cell, with any offset at each antenna.
    const double log_chances = log_cells + std::log((2.0 * rates + 1) * (2 * accels + 1)) +
                               sounding * std::log(4 * reach_hz * span_s);
    if (most <= threshold_for(log_chances + false_alarm_nats, std::max(sounding, 1)))
        return std::nullopt;
    for (Line& own : best.lines)
        if (own.cn0_hz() * span_s < least_own_energy + std::log(2 * reach_hz * span_s))
            own.amplitude = 0;
    return best;
}

} // namespace gr::deepspace
