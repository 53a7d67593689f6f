#include "array/phase_record.h"

#include "dsp/fft.h"

namespace gr::deepspace
{
namespace
{

// A new line is given longer, to show that it keeps to the track.
constexpr double shortest_window_s = 0.5, shortest_new_window_s = 4;
constexpr size_t least_points = 8;
// Over the noise density. It gives the phase to 0.1 rad, which costs the sum 0.04 dB.
constexpr double full_energy = 50;
// The evidence that a line needs, and how far from the tuning it is sought.
constexpr double known_nats = 4, new_nats = 10;
constexpr double known_reach_hz = 0.25, new_reach_hz = 2, reach_cells = 2;

} // namespace

void PhaseRecord::write(int64_t index, const Point& point)
{
    if (point.mean != cf()) {
        if (d_points.empty())
            d_begin = index;
        for (; index < d_begin; --d_begin)
            d_points.push_front({});
        d_points.resize(std::max<size_t>(d_points.size(), index + 1 - d_begin));
    }
    if (index >= d_begin && index < d_begin + int64_t(d_points.size()))
        d_points[index - d_begin] = point;
}

void PhaseRecord::forget_before(double t)
{
    while (!d_points.empty() && (d_first_s + d_begin / d_rate < t || d_points[0].mean == cf()))
        d_points.pop_front(), ++d_begin;
}

std::optional<PhaseRecord::Scored> PhaseRecord::fit_points(int64_t from, size_t n, bool known) const
{
    const double t0 = d_first_s + (d_begin + from) / d_rate, middle_s = t0 + (n - 1) / 2.0 / d_rate;
    std::vector<cf> means;
    std::vector<double> tunings;
    for (auto point = d_points.begin() + from; means.size() < n; ++point) {
        means.push_back(point->mean);
        if (point->mean != cf())
            tunings.push_back(point->tuned_hz);
    }
    const double filled = tunings.size(), tuned_hz = median(tunings);
    // A few points at the edge of a gap would give a wild frequency.
    if (filled < least_points || 2 * filled < std::min<double>(n, shortest_window_s * d_rate))
        return std::nullopt;

    Fft fft(fast_fft_size(2 * n));
    derotate(means.data(), fft.in.data(), n, {middle_s, 0, tuned_hz}, t0, d_rate);
    fft.run();
    const double bin_hz = d_rate / fft.size();
    const auto reach =
        int64_t(std::max(known ? known_reach_hz : new_reach_hz, reach_cells * d_rate / n) / bin_hz);
    const auto height = [&](int64_t bin) { return std::abs(fft.out[modulo(bin, fft.size())]); };
    int64_t peak = 0;
    for (int64_t bin = -reach; bin <= reach; ++bin)
        peak = height(bin) > height(peak) ? bin : peak;
    const double bins = peak + parabola_peak(height(peak - 1), height(peak), height(peak + 1));

    PhaseFit line;
    line.motion = {middle_s, 0, tuned_hz + bins * bin_hz};
    line.window_s = n / d_rate;
    derotate(means.data(), means.data(), n, line.motion, t0, d_rate);
    cd mean;
    double power = 0, scatter = 1e-60, pairs = 1e-9;
    for (size_t k = 0; k < n; ++k) {
        mean += cd(means[k]) / filled, power += std::norm(cd(means[k])) / filled;
        if (k > 0 && means[k] != cf() && means[k - 1] != cf())
            scatter += std::norm(cd(means[k] - means[k - 1])) / 2, ++pairs;
    }
    const double noise = std::max(scatter / pairs, 1e-10 * power),
                 energy = std::norm(mean) / noise * filled;
    line.motion.phase = std::arg(mean) / two_pi;
    line.noise_density = noise / d_rate;
    line.amplitude = std::sqrt(std::max(energy - 1.5, 0.0) * noise / filled); // less the bias
    line.full = energy > full_energy;

    // The noise level is itself an estimate, from about half as many independent points.
    const double spare_nats = pairs / 2 * std::log1p(2 * energy / pairs) -
                              std::log(2.0 * reach + 1) - (known ? known_nats : new_nats);
    // A spur that the track crosses leaves most of its power outside the line.
    const bool crossed = power - noise * (1 + 4 / std::sqrt(pairs)) > 3 * std::norm(mean);
    if (spare_nats <= 0 || (crossed && !known))
        line = {{{middle_s, 0, tuned_hz}, 0, line.noise_density}, line.window_s};
    return Scored{line, line.amplitude > 0 ? spare_nats : 0};
}

std::optional<PhaseFit> PhaseRecord::fit(double t, bool known) const
{
    const auto size = int64_t(d_points.size());
    const int64_t middle = std::llround((t - d_first_s) * d_rate) - d_begin;
    std::optional<Scored> best;
    for (double window_s = known ? shortest_window_s : shortest_new_window_s;
         window_s <= longest_window_s; window_s *= 2) {
        const int64_t n = std::min<int64_t>(window_s * d_rate, size);
        const auto found = fit_points(std::clamp<int64_t>(middle - n / 2, 0, size - n), n, known);
        if (found && (!best || found->second > best->second))
            best = found;
        if (n == size || (best && best->first.full))
            break;
    }
    return best ? std::optional(best->first) : std::nullopt;
}

} // namespace gr::deepspace
