#include "acquisition/joint_fit.h"

#include "dsp/noise_floor.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

constexpr double most_accel_hz_s2 = 50; // a Mars entry reaches 40
// Phasing on noise would make a line of it in the sum, so one search in e^12 at most may do so.
constexpr double false_alarm_nats = 12;
constexpr double least_own_energy = 4; // over the noise density, for an antenna to have the line

} // namespace

std::optional<JointFit> fit_jointly(const std::vector<const cf*>& antennas,
                                    const search_config& plan, double log_cells,
                                    const ChirpSearch::JointLine& line)
{
    const int segments = plan.periodograms;
    const double reach_hz = antenna_spread_hz + plan.resolution_hz / 2;
    const size_t total = size_t(plan.sample_rate / plan.resolution_hz) * segments;
    const auto length = size_t(std::max(1.0, plan.sample_rate / (8 * reach_hz)));
    const size_t n = total / length;
    const double rate = plan.sample_rate / length, span_s = n / rate;
    const double t0 = -(total - 1.0) / 2 / plan.sample_rate;
    const double first_s = t0 + (length - 1.0) / 2 / plan.sample_rate;

    std::vector<std::vector<cf>> means(antennas.size(), std::vector<cf>(n));
    std::vector<double> noises = line.noise_densities;
    int sounding = 0;
    for (size_t a = 0; a < antennas.size(); ++a) {
        mix_and_dump(antennas[a], length, n, line.motion, t0, plan.sample_rate, means[a].data());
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
    JointFit best;
    double most = 0;
    for (int i = -rates; i <= rates; ++i)
        for (int k = -accels; k <= accels; ++k) {
            const Motion bend{0, 0, 0, i * rate_step, k * accel_step};
            oscillate(wave.data(), n, -bend, first_s, rate);
            std::vector<Line> lines(antennas.size());
            double energy = 0;
            for (size_t a = 0; a < antennas.size(); ++a) {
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
            if (energy > most) {
                most = energy;
                best = {line.motion + bend, lines};
            }
        }

    // Noise has the chances of a coherent search of every cell, with any offset at each antenna.
    const double log_chances = log_cells + std::log((2.0 * rates + 1) * (2 * accels + 1)) +
                               sounding * std::log(4 * reach_hz * span_s);
    if (most <= threshold_for(log_chances + false_alarm_nats, std::max(sounding, 1)))
        return std::nullopt;
    for (Line& own : best.antennas)
        if (own.cn0_hz() * span_s < least_own_energy + std::log(2 * reach_hz * span_s))
            own.amplitude = 0;
    return best;
}

} // namespace gr::deepspace
