#include "acquisition/line_search.h"

#include "acquisition/lines.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t shortest_segment = 16;
// Three coarse chirps reach this rate, in units of the resolution squared.
constexpr double reach_of_three_chirps = 4.5;
// A slow link's long dwells need more, which cost little in a band narrower than this.
constexpr double narrow_band_hz = 1e4, most_chirp_multiple = 8;
// A line whose energy in a segment is this far over the noise has skirts that can hide another.
constexpr double masking_energy = 300;
// Fewer are not worth another thread; with more, each thread's spectra take too much memory.
constexpr size_t least_shared_samples = 1 << 17, most_shared_samples = 1 << 21;
constexpr int most_rounds = 6;

// A line's skirts lie within three bins of it, or under 0.6 / bins of its amplitude.
bool is_skirt(const Line& line, const Line& of, double middle_s, double resolution_hz)
{
    const double bins =
        std::abs(of.motion.at(middle_s).freq - line.motion.at(middle_s).freq) / resolution_hz;
    return bins < 3 || line.amplitude < 0.6 * of.amplitude / bins;
}

} // namespace

DEEPSPACE_SIMD double mean_power(const cf* samples, size_t n)
{
    const auto* values = reinterpret_cast<const float*>(samples);
    double sum = 1e-300;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < 2 * n; ++i)
        sum += double(values[i]) * values[i];
    return sum / n;
}

search_config LineSearch::config_for(size_t n) const
{
    search_config config;
    config.sample_rate = sample_rate;
    config.resolution_hz = sample_rate / (n / segments);
    config.periodograms = segments;
    config.min_freq_hz = low_hz, config.max_freq_hz = high_hz;
    const double chirps = std::clamp(narrow_band_hz / sample_rate, 1.0, most_chirp_multiple);
    config.max_rate_hz_s =
        std::min(max_rate_hz_s, chirps * reach_of_three_chirps * square(config.resolution_hz));
    config.threads = n < least_shared_samples || n > most_shared_samples ? 1 : 0;
    return config;
}

double LineSearch::work_for(size_t n) const
{
    return n / segments < shortest_segment ? n : ChirpSearch(config_for(n)).work();
}

std::vector<Line> LineSearch::find(const cf* samples, size_t n, size_t count)
{
    if (n / segments < shortest_segment)
        return {};
    const ChirpSearch search(config_for(n));
    work += search.work();
    const double middle_s = (search.samples_needed() - 1) / 2.0 / sample_rate;
    const double least_nats = search.log_cells() - std::log(false_alarm);
    std::vector<Line> lines;
    for (const acquisition& found : search.candidates(samples, count, least_nats)) {
        const Line line{Motion{middle_s, 0, found.freq_hz, found.rate_hz_s}.at(0),
                        std::sqrt(from_db(found.cn0_dbhz) * found.noise_density),
                        found.noise_density};
        const auto hides = [&](const Line& stronger) {
            return is_skirt(line, stronger, middle_s, 1 / search.segment_s());
        };
        if (found.power * found.noise_density >=
                threshold_for(least_nats, segments) * least_noise_density &&
            std::none_of(lines.begin(), lines.end(), hides))
            lines.push_back(line);
    }
    return lines;
}

std::vector<Line> LineSearch::extract(cf* samples, size_t n, size_t count, double least_cn0_hz,
                                      bool drifts)
{
    std::vector<Line> lines;
    std::vector<double> powers; // as found
    for (int round = 0, masked = true; masked && round < most_rounds; ++round) {
        masked = false;
        for (const Line& rough : find(samples, n, count - lines.size())) {
            if (rough.cn0_hz() < least_cn0_hz)
                continue;
            const Line line = refine(samples, n, n, sample_rate, rough, drifts);
            add_line(samples, n, -line.amplitude, line.motion, 0, sample_rate);
            work += n / 4.0;
            lines.push_back(line);
            powers.push_back(square(rough.amplitude));
            // Skirts raise the floor about a line, but not above the mean of the band.
            const double noise = std::min(line.noise_density * sample_rate, mean_power(samples, n));
            masked |= square(line.amplitude) * n / segments > masking_energy * noise;
        }
        masked &= lines.size() < count;
    }
    // Each must also clear the noise close beside it, now that the others are out of the way. A
    // single periodogram has too few cells to measure that.
    const size_t length = n / segments;
    const double middle_s = (length * segments - 1) / 2.0 / sample_rate;
    for (size_t k = lines.size(); k-- > 0 && segments > 1;) {
        const NoiseLevel beside = noise_along(samples, length, segments, sample_rate,
                                              lines[k].motion.at(middle_s).delayed(-middle_s));
        const double energy =
            segments * (powers[k] * length / sample_rate + lines[k].noise_density);
        if (beside.density > lines[k].noise_density &&
            beside.differs_from({lines[k].noise_density, floor_cells}) &&
            energy < beside.at_most() * threshold_for(std::log(n / false_alarm), segments)) {
            add_line(samples, n, lines[k].amplitude, lines[k].motion, 0, sample_rate);
            lines.erase(lines.begin() + k);
        }
    }
    return lines;
}

Line refine(const cf* samples, size_t n, size_t found_in, double sample_rate, Line line,
            bool drifts)
{
    // Sums short enough for the error of the first guess; then ever longer coherent stretches.
    const size_t length = std::max<size_t>(1, std::min(n, found_in) / 64), parts = n / length;
    const double dt = length / sample_rate;
    std::vector<cf> sums(parts);
    mix_and_dump(samples, length, parts, line.motion, 0, sample_rate, sums.data());
    Motion error;
    std::vector<cf> turned(parts);
    const double t0 = (length - 1) / 2.0 / sample_rate;
    const auto power = [&](const Motion& m, size_t used, size_t stretch, cd* whole = nullptr) {
        derotate(sums.data(), turned.data(), used, m, t0, 1 / dt);
        double total = 0;
        for (size_t first = 0; first < used; first += stretch) {
            cf sum;
            integrate_and_dump(&turned[first], std::min(stretch, used - first), 1, &sum);
            total += std::norm(cd(sum));
            if (whole)
                *whole = sum;
        }
        return total;
    };
    for (size_t stretch = 8;; stretch *= 2) {
        const size_t used = std::min(parts, std::max<size_t>(64, stretch));
        stretch = std::min(stretch, used);
        error = error.at(used * dt / 2);
        const auto climb = [&](double Motion::*field, double step) {
            Motion below = error, above = error;
            below.*field -= step, above.*field += step;
            error.*field +=
                step * parabola_peak(power(below, used, stretch), power(error, used, stretch),
                                     power(above, used, stretch));
        };
        for (double share : {0.3, 0.3, 0.15}) {
            climb(&Motion::freq, share / (stretch * dt));
            if (drifts)
                climb(&Motion::rate, 4 * share / (stretch * used * dt * dt));
        }
        if (stretch >= parts)
            break;
    }
    cd sum;
    power(error, parts, parts, &sum);
    error.phase += std::arg(sum) / two_pi;
    line.motion = line.motion + error;
    line.amplitude = std::abs(sum) / parts;
    return line;
}

} // namespace gr::deepspace
