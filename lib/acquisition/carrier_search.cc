#include "acquisition/carrier_search.h"

#include "acquisition/line_search.h"
#include "acquisition/lines.h"
#include "dsp/noise_floor.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

constexpr double fastest_drift_hz_s = 3000; // a low orbit at X band
// The dwells, in symbols: enough for a signal at Es/N0 = 3 dB, and for turbo 1/6 at its threshold.
constexpr double shortest_residual = 256, longest_residual = 16384;
constexpr double shortest_squared = 512, longest_squared = 32768;
// In seconds. A fast link gains nothing from shorter, and no oscillator is steady for longer.
constexpr double shortest_dwell_s = 0.01, longest_residual_s = 32;
// Periodograms in a dwell. More bear more drift, and fewer hear further.
constexpr int residual_segments = 8, squared_segments = 4;
constexpr size_t most_lines = 10, most_lobes = 3;

// In symbol rates. Closer to a line than this, its own phase noise would pass for data.
constexpr double phase_noise_reach = 0.02;
// The square of a bare tone's residue stays under this share of the tone's power.
constexpr double residue_share = 0.03;

// Element k covers the `taps` means that end with mean k. The result is scaled by `gain` squared.
void square_arms(Aligned<cf>& means, size_t taps, float gain, int order)
{
    for (size_t k = means.size(); k-- > 0;) {
        cf arm;
        for (size_t tap = 0; tap < std::min(taps, k + 1); ++tap)
            arm += means[k - tap];
        arm *= gain / taps;
        arm *= arm;
        means[k] = order == 4 ? -arm * arm : arm; // QPSK rests on the diagonals
    }
}

} // namespace

Arms::Arms(double sample_rate, double symbol_rate)
    : length(size_t(std::max(1.0, sample_rate / symbol_rate / 4))),
      taps(size_t(std::max(1.0, 0.9 * sample_rate / symbol_rate / length + 0.5)))
{
}

std::vector<int64_t> CarrierAcquirer::dwells() const
{
    const bool residual = kind == Kind::residual;
    const double each = sample_rate / symbol_rate;
    const double least = std::max(256.0, shortest_dwell_s * sample_rate);
    const double most = residual ? longest_residual_s * sample_rate : longest_dwell_samples;
    const double shortest = std::min((residual ? shortest_residual : shortest_squared) * each,
                                     residual ? most / 16 : most);
    const double longest =
        std::min((residual ? longest_residual : longest_squared * line_order / 2) * each, most);
    return dwell_lengths(std::max(least, shortest),
                         std::max(residual ? 32 * least : least, longest));
}

double CarrierAcquirer::work_for(size_t n) const
{
    if (kind == Kind::residual)
        return LineSearch{sample_rate, low_hz, high_hz, residual_segments, fastest_drift_hz_s}
            .work_for(n);
    const double means = n / Arms(sample_rate, symbol_rate).length; // the rest is measured
    return kind == Kind::subcarrier ? 0.3 * n + 3 * means : 2.5 * n + 12 * most_lobes * means;
}

std::vector<Hypothesis> CarrierAcquirer::search_residual(Aligned<cf>& samples, double false_alarm)
{
    const double span_s = samples.size() / sample_rate;
    LineSearch search{sample_rate,        low_hz,     high_hz, residual_segments,
                      fastest_drift_hz_s, false_alarm};
    const auto lines = search.extract(samples.data(), samples.size(), most_lines);
    const auto dump = size_t(half_band_hz > 0 ? std::max(1.0, sample_rate / 4 / half_band_hz) : 1);
    work += search.work + lines.size() * samples.size() * (0.1 + 2.0 / dump);

    if (lines.size() < fewest_lines)
        return {};

    const auto freq = [&](const Line& line) { return line.motion.at(span_s / 2).freq; };
    std::vector<Hypothesis> found;
    for (const Line& line : lines) {
        Hypothesis h{line, Explanation::bare_line, square(line.amplitude)};
        for (const Line& a : lines)
            for (const Line& b : lines)
                if (freq(a) < freq(line) - residual_segments / span_s &&
                    std::abs(freq(a) + freq(b) - 2 * freq(line)) * span_s < 2)
                    h.explanation = Explanation::centre;
        if (std::abs(freq(line)) * span_s < 0.5)
            h.explanation = Explanation::dc_offset;
        if (const double power =
                symmetric_power(samples.data(), samples.size(), sample_rate, line.motion, dump,
                                phase_noise_reach * symbol_rate))
            h.explanation = Explanation::modulated, h.power = power;
        found.push_back(h);
    }
    return found;
}

// Squaring BPSK gives a line at twice its carrier.
std::optional<Hypothesis> CarrierAcquirer::search_squared(const Aligned<cf>& samples,
                                                          double centre_hz, double reach_hz,
                                                          double false_alarm)
{
    const Arms arms(sample_rate, symbol_rate);
    const double rate = sample_rate / arms.length, span_s = samples.size() / sample_rate;
    Aligned<cf> series(samples.size() / arms.length);
    mix_and_dump(samples.data(), arms.length, series.size(), {0, 0, centre_hz}, 0, sample_rate,
                 series.data());
    const bool drifts = kind == Kind::suppressed;
    LineSearch search{rate, -rate / 2, rate / 2};
    std::vector<Line> tones; // they would square to lines too
    if (drifts)
        tones = search.extract(series.data(), series.size(), 2 * most_lines, 0.01 * symbol_rate);
    // Powers of squares would leave a float's range at scales that the samples themselves do not.
    const double power = mean_power(series.data(), series.size());
    square_arms(series, arms.taps, std::min(1 / std::sqrt(power), 1e30), line_order);

    search.low_hz = -line_order * reach_hz, search.high_hz = line_order * reach_hz,
    search.false_alarm = false_alarm;
    search.segments = drifts ? squared_segments : 1;
    search.max_rate_hz_s = drifts ? fastest_drift_hz_s : 0;
    // Squared noise is strongest just where the line is sought: the arms' overlap piles it up
    // there.
    search.least_noise_density = mean_power(series.data(), series.size()) *
                                 std::max(1.0, (2.0 * square(arms.taps) + 1) / (3 * arms.taps) *
                                                   std::pow(2.0 / line_order, 0.75)) /
                                 rate;
    const auto lines = search.find(series.data(), series.size(), 1);
    work += search.work + 0.1 * samples.size() + series.size();
    if (lines.empty())
        return std::nullopt;

    const Line line = refine(series.data(), series.size(), series.size(), rate, lines[0], drifts);
    const double delay_s = (arms.length * (2.0 - arms.taps) - 1) / 2 / sample_rate;
    Hypothesis h{{Motion{0, 0, centre_hz} + line.motion.delayed(delay_s) * (1.0 / line_order),
                  lines[0].amplitude * power, lines[0].noise_density * square(power)},
                 Explanation::modulated,
                 lines[0].amplitude * power};
    for (const Line& tone : tones) {
        const double tone_hz = centre_hz + tone.motion.at(span_s / 2).freq;
        if (std::abs(tone_hz - h.motion.at(span_s / 2).freq) * span_s < 2 * squared_segments &&
            h.power < residue_share * square(tone.amplitude))
            h.explanation = Explanation::bare_line;
    }
    return h;
}

// Where a band as wide as the symbols' main lobe is strongest, lines apart.
std::vector<double> CarrierAcquirer::main_lobes(const Aligned<cf>& samples, double low, double high)
{
    constexpr int64_t steps = 4; // a symbol rate
    const double pulse_rate = edge_hz > 0 ? 2 * edge_hz : symbol_rate,
                 each = sample_rate / pulse_rate;
    const auto cells = size_t(std::clamp(samples.size() / each / 32, 1.0, 16.0)); // a step
    const auto size = int64_t(fast_fft_size(size_t(steps * each)));
    Fft fft(size * cells);
    const size_t segments = samples.size() / fft.size();
    if (segments == 0)
        return {};
    std::vector<float> window(fft.size()), powers(fft.size() * segments);
    for (size_t i = 0; i < fft.size(); ++i)
        window[i] = square(std::sin(pi * (i + 0.5) / fft.size()));
    for (size_t m = 0; m < segments; ++m) {
        for (size_t i = 0; i < fft.size(); ++i)
            fft.in[i] = samples[m * fft.size() + i] * window[i];
        fft.run();
        std::rotate(fft.out.begin(), fft.out.end() - cells / 2, fft.out.end());
        for (size_t k = 0; k < fft.size(); ++k)
            powers[(k / cells * segments + m) * cells + k % cells] = std::norm(fft.out[k]);
    }
    work += 2.2 * samples.size();

    const double step_hz = sample_rate / size;
    const auto width = int64_t(pulse_rate / step_hz + 0.5);
    std::vector<double> band(size);
    for (int64_t k = 0; k < size; ++k) { // roots, so that a narrow band does not outweigh a lobe
        const double level = std::sqrt(noise_mean(&powers[k * segments * cells], segments * cells));
        for (int64_t d = 1 - width; d < width; ++d)
            band[modulo(k + d, size)] += level * (1 + std::cos(pi * d / width));
    }
    // Only summits count: on a slope, a resampler's image can mirror a band into a false carrier.
    std::vector<std::pair<double, double>> summits;
    for (int64_t k = std::llround(low / step_hz) - 1; k <= std::llround(high / step_hz) + 1; ++k) {
        const auto at = [&](int64_t d) { return band[modulo(k + d, size)]; };
        if (at(0) > at(-1) && at(0) >= at(1))
            summits.emplace_back(at(0), (k + parabola_peak(at(-1), at(0), at(1))) * step_hz);
    }
    std::sort(summits.rbegin(), summits.rend());
    std::vector<double> centres;
    for (const auto& [height, centre] : summits) {
        // The square has weaker lines half a symbol rate either side, which must stay out of reach.
        const auto overlaps = [&, hz = centre](double other) {
            return std::abs(wrap((hz - other) / sample_rate)) * each < 1.5;
        };
        if (centres.size() < most_lobes && std::none_of(centres.begin(), centres.end(), overlaps))
            centres.push_back(centre);
    }
    return centres;
}

std::vector<Hypothesis> CarrierAcquirer::search(Aligned<cf> samples, double false_alarm)
{
    std::vector<Hypothesis> found;
    if (std::all_of(samples.begin(), samples.end(), [](cf x) { return x == cf(); }))
        return found;
    if (kind == Kind::residual) {
        found = search_residual(samples, false_alarm);
    } else if (kind == Kind::subcarrier) {
        if (auto h = search_squared(samples, (low_hz + high_hz) / 2, (high_hz - low_hz) / 2,
                                    false_alarm))
            found.push_back(*h);
    } else {
        // Real samples square to a line at 0 Hz, whatever they hold.
        const bool real =
            std::all_of(samples.begin(), samples.end(), [](cf x) { return x.imag() == 0; });
        const double margin = real ? 0.45 * symbol_rate : 0;
        const double low = real ? std::max(low_hz, margin) : low_hz;
        const double high = std::min(high_hz, sample_rate / 2 - margin);
        for (double centre : main_lobes(samples, low, high))
            if (auto h = search_squared(samples, centre - edge_hz, symbol_rate / 1.5 / line_order,
                                        false_alarm / most_lobes))
                found.push_back(*h);
        const auto is_outside = [&](const Hypothesis& h) {
            const double hz = h.motion.at(samples.size() / sample_rate / 2).freq + edge_hz;
            return hz < low || hz > high;
        };
        found.erase(std::remove_if(found.begin(), found.end(), is_outside), found.end());
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const Hypothesis& a, const Hypothesis& b) { return a.outranks(b); });
    return found;
}

} // namespace gr::deepspace
