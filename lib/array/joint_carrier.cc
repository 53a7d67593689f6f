#include "array/joint_carrier.h"

#include "dsp/fft.h"
#include "dsp/statistics.h"

#include <optional>

namespace gr::deepspace
{
namespace
{

constexpr int segments = 16;
constexpr int most_sweep =
    3 * segments; // half bins over the dwell; a faster line smears in a segment
constexpr double false_alarm = 1e-4;
constexpr size_t fit_points = 128;
// One antenna's share of a cell, in noise cells. Its spur must not pass for the array's carrier.
constexpr float cell_limit = 6;
constexpr double dc_bins = 2; // half bins, within which every radio has a line

struct Evidence {
    std::vector<float> sums; // by segment, then by half bin
    std::vector<std::vector<float>> floors;
};

Evidence add_periodograms(const std::vector<const cf*>& antennas, size_t length, Fft& fft)
{
    const size_t size = fft.size();
    Evidence evidence{std::vector<float>(segments * size), {}};
    std::vector<float> powers(segments * size);
    for (const cf* samples : antennas) {
        for (size_t m = 0; m < segments; ++m) {
            std::copy_n(samples + m * length, length, fft.in.begin());
            fft.run();
            for (size_t k = 0; k < size; ++k)
                powers[k * segments + m] = std::norm(fft.out[k]);
        }
        const auto& floor =
            evidence.floors.emplace_back(noise_floor(powers.data(), size, segments));
        for (size_t k = 0; k < size; ++k)
            for (size_t m = 0; m < segments; ++m)
                evidence.sums[m * size + k] +=
                    std::min(powers[k * segments + m] / (floor[k] + 1e-34f), cell_limit);
    }
    return evidence;
}

// The bin at the dwell's middle, and the sweep across it, of the strongest path over the threshold.
std::optional<std::pair<int64_t, int>> best_path(const std::vector<float>& sums, int64_t size,
                                                 double threshold)
{
    std::optional<std::pair<int64_t, int>> best;
    std::vector<float> path(size);
    for (int sweep = -most_sweep; sweep <= most_sweep; sweep += 2) {
        std::fill(path.begin(), path.end(), 0);
        for (int m = 0; m < segments; ++m) {
            const float* row = &sums[m * size];
            const int64_t shift = modulo(std::llround(sweep * ((m + 0.5) / segments - 0.5)), size);
            std::transform(row + shift, row + size, path.begin(), path.begin(), std::plus());
            std::transform(row, row + shift, path.end() - shift, path.end() - shift, std::plus());
        }
        for (int64_t k = 0; k < size; ++k)
            if (path[k] > threshold && std::min(k, size - k) > dc_bins + std::abs(sweep) / 2)
                threshold = path[k], best = {k, sweep};
    }
    return best;
}

} // namespace

std::vector<Line> find_joint_carrier(const std::vector<const cf*>& antennas, size_t n,
                                     double sample_rate, double& work)
{
    const size_t length = n / segments, count = antennas.size(), each = n / fit_points;
    if (each == 0)
        return {};
    Fft fft(fast_fft_size(2 * length));
    const auto size = int64_t(fft.size());
    const Evidence evidence = add_periodograms(antennas, length, fft);
    work += 4.0 * n * count;
    const double nats = std::log(double(size) * most_sweep / false_alarm);
    const auto path = best_path(evidence.sums, size, threshold_for(nats, segments * count));
    if (!path)
        return {};

    const double span_s = n / sample_rate, bin_hz = sample_rate / size;
    const Motion rough{span_s / 2, 0, wrap(double(path->first) / size) * sample_rate,
                       path->second * bin_hz / span_s};
    std::vector<Line> lines(count);
    std::vector<cf> means(count * fit_points);
    for (size_t i = 0; i < count; ++i) {
        mix_and_dump(antennas[i], each, fit_points, rough, 0, sample_rate, &means[i * fit_points]);
        lines[i].noise_density = evidence.floors[i][path->first] / length / sample_rate + 1e-60;
    }
    // Coherent over the dwell on each antenna, and added in power across them.
    const auto mean_of = [&](size_t i, const Motion& error) {
        return mean_along(&means[i * fit_points], fit_points,
                          error.delayed(-(each / 2.0) / sample_rate), sample_rate / each);
    };
    Motion best{span_s / 2};
    double most = 0;
    for (double scale : {1.0, 0.05}) {
        const Motion centre = best;
        for (int f = -20; f <= 20; ++f)
            for (int r = -20; r <= 20; ++r) {
                const Motion error = centre + Motion{span_s / 2, 0, scale * f * 0.4 / span_s,
                                                     scale * r * 1.5 / square(span_s)};
                double power = 0;
                for (size_t i = 0; i < count; ++i)
                    power += std::norm(mean_of(i, error)) / lines[i].noise_density;
                if (power > most)
                    most = power, best = error;
            }
    }
    for (size_t i = 0; i < count; ++i) {
        const cd mean = mean_of(i, best);
        lines[i].motion = (rough + best + Motion{0, std::arg(mean) / two_pi}).at(0);
        lines[i].amplitude = std::abs(mean);
    }
    return lines;
}

} // namespace gr::deepspace
