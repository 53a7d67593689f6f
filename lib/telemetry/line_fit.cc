#include "telemetry/line_fit.h"

#include "dsp/statistics.h"

namespace gr::deepspace
{

std::vector<Line> find_lines(const cf* samples, size_t n, double sample_rate, double low_hz,
                             double high_hz, int segments, double max_rate_hz_s, size_t count,
                             double least_noise_density)
{
    const size_t length = n / segments;
    if (length < 16)
        return {};
    search_config config;
    config.sample_rate = sample_rate;
    config.resolution_hz = sample_rate / length;
    config.periodograms = segments;
    config.min_freq_hz = low_hz, config.max_freq_hz = high_hz;
    // As far as three coarse chirps reach.
    config.max_rate_hz_s = std::min(max_rate_hz_s, 4.5 * square(config.resolution_hz));
    config.threads = 1;
    const ChirpSearch search(config);
    const double middle_s = (search.samples_needed() - 1) / 2.0 / sample_rate;
    const double least_nats = search.log_cells() + 7;
    std::vector<Line> lines;
    for (const acquisition& found : search.candidates(samples, count, least_nats)) {
        if (found.power * found.noise_density <
            power_for_surprise(least_nats, segments) * least_noise_density)
            continue;
        const Motion motion = Motion{middle_s, 0, found.freq_hz, found.rate_hz_s}.at(0);
        const double amplitude = std::sqrt(from_db(found.cn0_dbhz) * found.noise_density);
        const bool skirt = std::any_of(lines.begin(), lines.end(), [&](const Line& line) {
            const double bins =
                std::abs(line.motion.at(middle_s).freq - found.freq_hz) / config.resolution_hz;
            return bins < 3 || amplitude < 0.6 * line.amplitude / bins;
        });
        if (!skirt)
            lines.push_back({motion, amplitude, found.noise_density});
    }
    return lines;
}

Line polish(const cf* samples, size_t n, size_t found_in, double sample_rate, Line line,
            bool drifts)
{
    // Sums short enough for the error of the first guess; then ever longer coherent stretches.
    const size_t length = std::max<size_t>(1, std::min(n, found_in) / 64), parts = n / length;
    const double dt = length / sample_rate;
    std::vector<cf> still(length), sums(parts);
    for (size_t p = 0; p < parts; ++p) {
        derotate(samples + p * length, still.data(), length, line.motion, p * dt, sample_rate);
        integrate_and_dump(still.data(), length, 1, &sums[p]);
    }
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
    error = error.at(0);
    line.motion.phase += error.phase + std::arg(sum) / two_pi;
    line.motion.freq += error.freq;
    line.motion.rate += error.rate;
    line.amplitude = std::abs(sum) / (parts * length);
    return line;
}

cd mean_along(const cf* samples, size_t n, const Motion& motion, double sample_rate)
{
    std::vector<cf> still(4096);
    cd total;
    for (size_t i = 0; i < n; i += still.size()) {
        const size_t count = std::min(still.size(), n - i);
        derotate(samples + i, still.data(), count, motion, i / sample_rate, sample_rate);
        cf sum;
        integrate_and_dump(still.data(), count, 1, &sum);
        total += sum;
    }
    return total / double(n);
}

} // namespace gr::deepspace
