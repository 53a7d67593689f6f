#include "telemetry/spurs.h"

#include "telemetry/carrier_choice.h"

#include <volk/volk.h>

namespace gr::deepspace
{
namespace
{

constexpr size_t most_lines = 12, longest_survey = 1 << 20;
constexpr int blocks_between_looks = 64;

void add(std::vector<cf>& sum, const Line& line, double sign, double sample_rate)
{
    add_line(sum.data(), sum.size(), sign * line.amplitude, line.motion, 0, sample_rate);
}

// Fits and subtracts the strongest lines in turn, since each hides weaker ones in its skirts.
std::vector<Line> take_lines(std::vector<cf>& rest, double rate, double symbol_rate)
{
    const size_t n = rest.size();
    std::vector<Line> lines;
    for (size_t before = -1; lines.size() != before && lines.size() < most_lines;) {
        before = lines.size();
        for (const Line& rough : find_lines(rest.data(), n, rate, -rate / 2, rate / 2, 1, 0, 4)) {
            if (!matters(rough, symbol_rate))
                continue;
            lines.push_back(polish(rest.data(), n, n, rate, rough, true));
            add(rest, lines.back(), -1, rate);
        }
    }
    return lines;
}

} // namespace

Line as_tone(const cf* samples, size_t n, double sample_rate, Line line)
{
    line.motion = {0, 0, line.motion.at(n / 2 / sample_rate).freq};
    line = polish(samples, n, n, sample_rate, line, false);
    if (std::abs(line.motion.freq) * n < 0.1 * sample_rate) {
        const cd mean = mean_along(samples, n, {}, sample_rate);
        line.motion = {0, std::arg(mean) / two_pi}, line.amplitude = std::abs(mean);
    }
    return line;
}

std::vector<Line> steady_lines(const cf* samples, size_t n, double rate, double symbol_rate,
                               bool residual)
{
    std::vector<cf> rest(samples, samples + n);
    std::vector<Line> steady;
    // One of `parts` equal parts: its first sample, and the line as seen from there.
    const auto part_of = [&](const Line& line, size_t part, size_t parts) {
        Line moved = line;
        moved.motion = from(line.motion, part * (n / parts) / rate);
        return std::pair(&rest[part * (n / parts)], moved);
    };
    for (const Line& line : take_lines(rest, rate, symbol_rate)) {
        if (std::abs(line.motion.rate) * square(n / rate) > 1)
            continue;
        add(rest, line, 1, rate);
        const Line tone = as_tone(rest.data(), n, rate, line);
        bool spur = matters(tone, symbol_rate);
        for (size_t part = 0; part < 4 && spur; ++part) {
            const auto [first, there] = part_of(tone, part, 4);
            spur =
                std::abs(mean_along(first, n / 4, there.motion, rate) / tone.amplitude - 1.0) < 0.3;
        }
        // A line that begins or ends here looks steady once its own skirts are taken out.
        for (size_t part : {0, 15}) {
            const Motion there = part_of(tone, part, 16).second.motion;
            spur &= std::abs(mean_along(samples + part * (n / 16), n / 16, there, rate)) >
                    0.3 * tone.amplitude;
        }
        // At both ends: a carrier that sweeps past a spur lends it its data for a while.
        const auto has_data = [&](size_t part) {
            const auto [first, there] = part_of(tone, part, 3);
            return carries_data(first, n / 3, rate, there, true);
        };
        if (spur && !(residual && has_data(0) && has_data(2)))
            steady.push_back(tone);
        add(rest, spur ? tone : line, -1, rate);
    }
    return steady;
}

Spurs::Spurs(double sample_rate, double symbol_rate, bool residual)
    : canceller(sample_rate, symbol_rate), d_sample_rate(sample_rate), d_symbol_rate(symbol_rate),
      d_residual(residual), d_suspects(none())
{
}

const ToneCanceller& Spurs::suspects(const cf* samples, size_t n, double t)
{
    if (t >= d_next_survey_s) {
        d_next_survey_s = t + n / 2 / d_sample_rate;
        d_suspects = none();
        n = std::min({n, longest_survey, size_t(16384 * d_sample_rate / d_symbol_rate)});
        for (const Line& line : steady_lines(samples, n, d_sample_rate, d_symbol_rate, d_residual))
            d_suspects.add(line, t);
    }
    return d_suspects;
}

// Modulation puts its lines in pairs about the carrier; sampling may have folded one of them.
bool Spurs::has_twin(const Line& line, const Motion& carrier, const cf* samples, size_t n) const
{
    const double middle_s = n / 2 / d_sample_rate;
    const Motion centre = carrier.at(middle_s);
    Line twin = line;
    twin.motion =
        Motion{middle_s, 0, 2 * centre.freq - line.motion.at(middle_s).freq, centre.rate}.at(0);
    return polish(samples, n, n, d_sample_rate, twin, false).amplitude > 0.5 * line.amplitude;
}

// BPSK with more ones than zeros has a line on its carrier, and is skewed away from that line.
bool Spurs::is_imbalance(const Line& line, const cf* samples, size_t n) const
{
    const auto each = size_t(d_sample_rate / d_symbol_rate);
    std::vector<cf> still(n), sums(n / each);
    derotate(samples, still.data(), n, line.motion, 0, d_sample_rate);
    integrate_and_dump(still.data(), each, sums.size(), sums.data());
    double mean = 0, cubes = 0, energy = 0;
    for (cf sum : sums)
        mean += sum.real() / sums.size();
    for (cf sum : sums) {
        const double cube = std::pow(sum.real() - mean, 3);
        cubes += cube, energy += square(cube);
    }
    return cubes < -3 * std::sqrt(energy);
}

bool Spurs::acquit(ToneCanceller& tones, const Motion& carrier, const cf* samples, size_t n,
                   double t) const
{
    const double span_s = n / d_sample_rate;
    const auto lines = tones.lines(t);
    const auto offset_hz = [&](const Line& line) {
        return std::abs(line.motion.freq - carrier.at(span_s / 2).freq);
    };
    const auto close = [&](const Line& line) { return offset_hz(line) < d_symbol_rate / 50; };
    // Several lines close by are the carrier's own, from spin or hum in its oscillator.
    const bool comb = d_residual && std::count_if(lines.begin(), lines.end(), close) > 1;
    std::vector<cf> cleaned;
    const cf* rest = tones.predict(samples, n, t, cleaned);
    ToneCanceller kept = none();
    bool any = false;
    for (const Line& line : lines) {
        const auto mirrors = [&](const Line& other) {
            const double apart =
                line.motion.freq + other.motion.freq - 2 * carrier.at(span_s / 2).freq;
            return &other != &line && other.amplitude > 0.5 * line.amplitude &&
                   std::abs(wrap(apart / d_sample_rate)) * n < 1;
        };
        const bool own = !d_residual && offset_hz(line) * span_s < 1
                             ? is_imbalance(line, samples, n)
                         : line.motion.freq == 0 && close(line) ? false
                         : close(line)                          ? comb
                                       : std::any_of(lines.begin(), lines.end(), mirrors) ||
                                             has_twin(line, carrier, rest, n);
        if (!own)
            kept.add(line, t);
        any |= own;
    }
    tones = kept;
    return any;
}

void Spurs::learn(const std::vector<Line>& lines, const Motion& carrier, const cf* samples,
                  size_t n, double t)
{
    const double middle_s = n / 2 / d_sample_rate;
    for (const Line& line : lines) {
        const double offset = line.motion.at(middle_s).freq - carrier.at(middle_s).freq;
        if (std::abs(offset) * middle_s < 2 || !matters(line, d_symbol_rate))
            continue;
        if (polish(samples, n, n, d_sample_rate, line, true).amplitude < 0.7 * line.amplitude)
            continue; // the carrier's skirt, or a hump of data
        if (!has_twin(line, carrier, samples, n))
            canceller.add(as_tone(samples, n, d_sample_rate, line), t);
    }
}

void Spurs::watch(const cf* cleaned, size_t n, double t, const Motion& carrier)
{
    const auto* values = reinterpret_cast<const float*>(cleaned);
    float energy = 0;
    volk_32f_x2_dot_prod_32f(&energy, values, values, 2 * n);
    const double power = energy / n;
    // The look waits a block, so that the tone fills the one it sees.
    const bool risen = power > d_power * (1.02 + 4 / std::sqrt(n));
    d_power += (d_power > 0 ? 0.25 : 1) * (power - d_power);
    if (--d_blocks_to_look > 0) {
        d_blocks_to_look = risen ? 1 : d_blocks_to_look;
        return;
    }
    d_blocks_to_look = risen ? 2 : blocks_between_looks;
    learn(find_lines(cleaned, n, d_sample_rate, -d_sample_rate / 2, d_sample_rate / 2, 1, 0, 4),
          carrier, cleaned, n, t);
}

} // namespace gr::deepspace
