#include "acquisition/interference.h"

#include "acquisition/line_search.h"

namespace gr::deepspace
{
namespace
{

// C/N0 in symbol rates. A weaker line is 20 dB under the noise in a symbol.
constexpr double least_cn0 = 0.01;
constexpr double most_sweep_bins = 2;  // over the block, of a tone that counts as steady
constexpr double least_evenness = 0.5; // of its amplitude in each quarter of the block
constexpr double dc_bins = 0.1;        // what is closer than this to 0 Hz is a DC offset
constexpr double carrier_bins = 1.5;   // and to the carrier, is the carrier
constexpr double twin_share = 0.5;     // of a line's amplitude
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

} // namespace

void learn_tones(ToneCanceller& canceller, const ChannelBlock& block, double symbol_rate,
                 const std::function<bool(const Line&, const std::vector<cf>&)>& is_signal)
{
    const auto& [samples, n, rate, t, centre_hz] = block;
    const double span_s = n / rate;
    std::vector<cf> rest(samples, samples + n);
    const auto add = [&, n = n, rate = rate](const Line& line, float sign) {
        add_line(rest.data(), n, sign * line.amplitude, line.motion, 0, rate);
    };
    LineSearch search{rate, -rate / 2, rate / 2};
    for (const Line& line :
         search.extract(rest.data(), n, ToneCanceller::most_tones, least_cn0 * symbol_rate)) {
        // Each is fitted again by itself, now that the others are out of its way.
        add(line, 1);
        Line fit = refine(rest.data(), n, n, rate, line, true), tone = fit;
        tone.motion = {0, 0, fit.motion.at(span_s / 2).freq};
        tone = refine(rest.data(), n, n, rate, tone, false);
        if (std::abs(tone.motion.freq + centre_hz) * span_s < dc_bins) {
            const cd mean = mean_along(rest.data(), n, {0, 0, -centre_hz}, rate);
            tone.motion = {0, std::arg(mean) / two_pi, -centre_hz}, tone.amplitude = std::abs(mean);
        }
        const bool steady = std::abs(fit.motion.rate) * square(span_s) < most_sweep_bins &&
                            tone.cn0_hz() > least_cn0 * symbol_rate &&
                            lasts(rest.data(), n, rate, tone);
        add(fit, -1);
        if (steady && !is_signal(tone, rest)) {
            tone.motion = tone.motion.delayed(t) + Motion{0, 0, centre_hz};
            canceller.add(tone);
        }
    }
}

void learn_tones(ToneCanceller& canceller, const ChannelBlock& block, double symbol_rate,
                 const Motion& carrier, bool suppressed, double least_amplitude)
{
    const size_t n = block.n;
    const double span_s = n / block.rate;
    const Motion centre = (carrier.at(block.t) + Motion{0, 0, -block.centre_hz}).delayed(-block.t);
    const double carrier_size = std::abs(mean_along(block.samples, n, centre, block.rate));
    learn_tones(canceller, block, symbol_rate, [&](const Line& line, const auto&) {
        const double offset_hz = std::abs(line.motion.freq - centre.at(span_s / 2).freq);
        if (offset_hz * span_s < carrier_bins) // unbalanced BPSK has a line there, but so has DC
            return !suppressed || line.motion.freq != -block.centre_hz;
        if (line.amplitude < least_amplitude ||
            (!suppressed && offset_hz < carrier_reach * symbol_rate &&
             line.amplitude < twin_share * carrier_size))
            return true;
        Line twin = line;
        twin.motion = centre * 2 + -line.motion;
        twin.motion.rate = centre.rate;
        twin.motion.freq += centre.rate * span_s / 2;
        const Line found = refine(block.samples, n, n, block.rate, twin, false);
        return found.amplitude > twin_share * line.amplitude;
    });
}

} // namespace gr::deepspace
