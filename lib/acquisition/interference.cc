#include "acquisition/interference.h"

#include "acquisition/hypothesis.h"
#include "acquisition/line_search.h"

namespace gr::deepspace
{
namespace
{

// C/N0 in symbol rates. A weaker line is 20 dB under the noise in a symbol.
constexpr double least_cn0 = 0.01;
constexpr size_t most_lines = 24;      // from one block
constexpr double least_evenness = 0.5; // of its amplitude in each quarter of the block
constexpr double beating_bins = 24;    // within which one line can mislead the fit of another
constexpr double dc_bins = 0.1;        // what is closer than this to 0 Hz is a DC offset
constexpr double carrier_bins = 1.5;   // and to the carrier, is the carrier
constexpr double twin_share = 0.5;     // of a line's amplitude
constexpr double rate_margin = 3;      // times the least difference in rate that could be seen
// In symbol rates. A residual carrier's spin, hum and phase noise lie within this of it.
constexpr double carrier_reach = 0.02;

bool lasts(const cf* samples, size_t n, double rate, const Line& tone)
{
    for (size_t part = 0; part < 4; ++part) {
        const size_t first = part * n / 4;
        const Motion there = tone.motion.delayed(-(first / rate));
        if (mean_along(samples + first, n / 4, there, rate).real() <
            least_evenness * tone.amplitude)
            return false;
    }
    return true;
}

// Takes the lines out of the samples. The beat of two close lines can also be fitted by several
// chirps, so close lines are fitted as steady too, and the account with fewer lines stands.
std::vector<Line> fewest_lines(std::vector<cf>& samples, double rate, double least_cn0_hz)
{
    LineSearch search{rate, -rate / 2, rate / 2};
    std::vector<cf> other = samples;
    const auto chirps = search.extract(samples.data(), samples.size(), most_lines, least_cn0_hz);
    const double span_s = samples.size() / rate;
    bool beats = false;
    for (size_t i = 0; i < chirps.size(); ++i)
        for (size_t j = 0; j < i; ++j)
            beats |= std::abs((chirps[i].motion + -chirps[j].motion).at(span_s / 2).freq) * span_s <
                     beating_bins;
    if (!beats)
        return chirps;
    const auto steady = search.extract(other.data(), other.size(), most_lines, least_cn0_hz, false);
    if (steady.size() > chirps.size())
        return chirps;
    samples.swap(other);
    return steady;
}

// The most within a bin of a course. A climb could end on a stronger line further off.
double amplitude_near(const ChannelBlock& block, const Motion& course)
{
    const size_t each = std::max<size_t>(1, block.n / 64), parts = block.n / each;
    std::vector<cf> sums(parts);
    mix_and_dump(block.samples, each, parts, course, 0, block.rate, sums.data());
    double most = 0;
    for (double bins : {-1.0, -0.5, 0.0, 0.5, 1.0})
        most = std::max(most, std::abs(mean_along(sums.data(), parts, {0, 0, bins}, parts)));
    return most;
}

} // namespace

std::vector<Line> lasting_lines(const ChannelBlock& block, double least_cn0_hz,
                                const LineTest& is_signal)
{
    std::vector<Line> found;
    const auto& [samples, n, rate, t, centre_hz] = block;
    const double span_s = n / rate;
    std::vector<cf> rest(samples, samples + n);
    const auto add = [&, n = n, rate = rate](const Line& line, float sign) {
        add_line(rest.data(), n, sign * line.amplitude, line.motion, 0, rate);
    };
    for (const Line& line : fewest_lines(rest, rate, least_cn0_hz)) {
        // Each is fitted again by itself, now that the others are out of its way.
        add(line, 1);
        const Line fit = refine(rest.data(), n, n, rate, line, true);
        Line tone = fit;
        if (!is_drifting(fit.motion.rate, span_s, fit.cn0_hz())) {
            tone.motion = {0, 0, fit.motion.at(span_s / 2).freq};
            tone = refine(rest.data(), n, n, rate, tone, false);
        }
        if (tone.motion.rate == 0 && std::abs(tone.motion.freq + centre_hz) * span_s < dc_bins) {
            const cd mean = mean_along(rest.data(), n, {0, 0, -centre_hz}, rate);
            tone.motion = {0, std::arg(mean) / two_pi, -centre_hz};
            tone.amplitude = std::abs(mean);
        }
        const bool matters = tone.cn0_hz() > least_cn0_hz && lasts(rest.data(), n, rate, tone);
        add(fit, -1);
        tone.motion = tone.motion.at(span_s / 2);
        if (matters && !(is_signal && is_signal(tone, rest))) {
            tone.motion = tone.motion.delayed(t) + Motion{0, 0, centre_hz};
            found.push_back(tone);
        }
    }
    return found;
}

void learn_lines(LineList& lines, const ChannelBlock& block, double symbol_rate,
                 const LineTest& is_signal)
{
    for (const Line& line : lasting_lines(block, least_cn0 * symbol_rate, is_signal))
        lines.add(line, block.n / block.rate);
}

void learn_lines(LineList& lines, const ChannelBlock& block, double symbol_rate,
                 const Motion& carrier, bool suppressed, double least_amplitude, bool is_fitted)
{
    const size_t n = block.n;
    const double span_s = n / block.rate;
    const Motion centre = (carrier.at(block.t) + Motion{0, 0, -block.centre_hz}).delayed(-block.t);
    const double carrier_size = std::abs(mean_along(block.samples, n, centre, block.rate));
    learn_lines(lines, block, symbol_rate, [&](const Line& line, const auto&) {
        const double offset_hz = std::abs(line.motion.freq - centre.at(span_s / 2).freq);
        if (offset_hz * span_s < carrier_bins) // unbalanced BPSK has a line there, but so has DC
            return !suppressed || line.motion.freq != -block.centre_hz;
        const double rate_apart = std::abs(line.motion.rate - carrier.rate);
        // A stronger line that the carrier's course crosses may be the carrier, better fitted.
        if (is_fitted && is_drifting(rate_apart / rate_margin, span_s, line.cn0_hz()))
            return line.amplitude > carrier_size && offset_hz < rate_apart * span_s / 2;
        if (line.amplitude < least_amplitude ||
            (!suppressed && offset_hz < carrier_reach * symbol_rate &&
             line.amplitude < twin_share * carrier_size))
            return true;
        return amplitude_near(block, centre * 2 + -line.motion) > twin_share * line.amplitude;
    });
}

bool PowerWatch::has_risen(const cf* samples, size_t n)
{
    constexpr size_t most_samples = 1 << 13; // which measure the power within 1%
    constexpr double least_rise = 0.02, memory_blocks = 4;
    n = std::min(n, most_samples);
    const double power = mean_power(samples, n), usual = d_power;
    d_power += (power - usual) / (usual > 0 ? memory_blocks : 1);
    return usual > 0 && power > usual * (1 + least_rise + 4 / std::sqrt(n));
}

} // namespace gr::deepspace
