#include "tracking/appraisal.h"

#include "acquisition/interference.h"
#include "acquisition/line_search.h"
#include "acquisition/lines.h"

namespace gr::deepspace
{
namespace
{

constexpr double spectrum_samples = 1 << 21; // the most in one spectrum, which bounds its memory
constexpr double least_half_span_s = 3;
constexpr double dc_hz = 0.05;    // a steady line closer than this to 0 Hz is a DC offset
constexpr double flicker_hz = 15; // the reach of a zero-IF radio's flicker noise
// A trend is a drift if it is this many times the frequency's scatter about it. A scatter beyond
// the reach of flicker noise is a drift that no straight line follows.
constexpr double least_trend = 3;
// Data count from this share of the carrier's power, an index of 0.2 rad, and from this far off.
// Less, or closer, may be an oscillator's own noise.
constexpr double least_data_share = 0.04, nearest_data_hz = 30;
// One sideband of a square subcarrier has the same data either side of it too: its twin and the
// third harmonic. Their imbalance is 4/3.
constexpr double most_imbalance = 0.6;
// A restless path makes sidebands of its own, out to this many times its scatter in frequency.
constexpr double scatter_reach = 20, widest_reach_hz = 500;
// A chirp is fitted over this time at least, and over this energy in units of the noise density.
constexpr double shortest_fit_s = 2, fit_energy = 100;
constexpr size_t fit_points = 256;
constexpr double chirp_share = 0.5;       // of the track's power
constexpr double clear_pair_cn0_hz = 100; // from which noise does not hide the phase of its tones
constexpr double tone_tolerance_hz = 2;   // for the lander's clock
// A companion under this share of a line's power cannot be its carrier, or its twin.
constexpr double least_companion_share = 0.02;
constexpr double twin_share = 0.7; // more than a tone has of its carrier, at 48 degrees
constexpr double skirt_cells = 6;  // of a spectrum, over which slow data spread a line
// In a spectrum of such short segments, a subcarrier with slow data is as much a line as its
// carrier.
constexpr double slow_symbol_s = 0.04;
constexpr double beating_band_hz = 200; // holds the lines that one segment cannot tell apart

struct Trend {
    Motion motion;
    double span_s, cn0_hz, scatter_hz, furthest_hz;
};

// The straight line through the knots' frequencies.
Trend trend_of(const Knots& knots)
{
    const double n = knots.size();
    Trend trend{{}, knots.back().motion.t - knots.front().motion.t, 0, 0, 0};
    for (const Knot& knot : knots) {
        trend.motion.t += knot.motion.t / n;
        trend.motion.freq += knot.motion.freq / n;
        trend.cn0_hz += knot.cn0_hz / n;
        trend.furthest_hz = std::max(trend.furthest_hz, std::abs(knot.motion.freq));
    }
    double times = 1e-30, freqs = 0, products = 0;
    for (const Knot& knot : knots) {
        const double dt = knot.motion.t - trend.motion.t, df = knot.motion.freq - trend.motion.freq;
        times += dt * dt;
        freqs += df * df;
        products += dt * df;
    }
    trend.motion.rate = products / times;
    trend.scatter_hz = std::sqrt(std::max(freqs - products * trend.motion.rate, 0.0) / n);
    return trend;
}

Explanation by_motion(const Trend& trend, bool has_pair)
{
    const double rate = std::abs(trend.motion.rate);
    const bool drifts =
        trend.scatter_hz > flicker_hz || (is_drifting(rate, trend.span_s, trend.cn0_hz) &&
                                          rate * trend.span_s > least_trend * trend.scatter_hz);
    if (trend.furthest_hz < flicker_hz) {
        const bool is_dc = !drifts && std::abs(trend.motion.freq) < dc_hz;
        return is_dc ? Explanation::dc_offset : Explanation::near_dc;
    }
    return drifts ? Explanation::drifting : has_pair ? Explanation::centre : Explanation::bare_line;
}

// Its amplitude is the share of the path's that it holds.
Line chirp_along(const Path& path, double from_s, double to_s)
{
    const Knots knots = path.between(from_s, to_s);
    const Motion rough = knots.size() > 2 ? trend_of(knots).motion : path.back().motion;
    const double rate = fit_points / (to_s - from_s), first_s = from_s + 0.5 / rate;
    std::vector<cf> turns(fit_points);
    for (size_t k = 0; k < fit_points; ++k)
        if (const auto knot = path.at(first_s + k / rate))
            turns[k] = cf(phasor((knot->motion + -rough).phase));
    Line chirp = refine(turns.data(), fit_points, fit_points, rate, {}, true);
    chirp.motion = (rough + chirp.motion.delayed(first_s)).at((from_s + to_s) / 2);
    return chirp;
}

} // namespace

bool is_tone(const std::optional<tone_plan>& plan, double offset_hz)
{
    if (!plan)
        return false;
    const double index = (std::abs(offset_hz) - plan->base_hz) / plan->spacing_hz;
    const double nearest = std::clamp(std::round(index), 0.0, plan->count - 1.0);
    return std::abs(index - nearest) * plan->spacing_hz < tone_tolerance_hz;
}

std::vector<Appraisal> lines_about(const View& view, double freq_hz, double from_s, double to_s,
                                   double least_cn0_hz)
{
    const double rate = view.sample_rate();
    const auto each = size_t(std::max(1.0, rate / beating_band_hz));
    const double span_s = std::min(to_s - from_s, spectrum_samples / rate);
    const auto first = int64_t(std::ceil((from_s + to_s - span_s) / 2 * rate));
    std::vector<cf> band(size_t(std::max(span_s, 0.0) * rate) / each);
    if (band.size() < 64)
        return {};
    mix_and_dump(view.read(first, band.size() * each).data(), each, band.size(), {0, 0, freq_hz},
                 first / rate, rate, band.data());
    const ChannelBlock block{band.data(), band.size(), rate / each,
                             (first + (each - 1) / 2.0) / rate, freq_hz};
    std::vector<Appraisal> found;
    for (const Line& line : lasting_lines(block, least_cn0_hz)) {
        const auto explanation =
            line.motion.rate != 0 ? Explanation::drifting : Explanation::bare_line;
        found.push_back({{line, explanation, line.cn0_hz()}, span_s, true});
    }
    return found;
}

std::optional<Appraisal> appraise(const Path& path, double t, const AppraisalSetting& setting)
{
    const double rate = setting.view.sample_rate();
    const double first_s = std::max(path.front().motion.t, setting.view.history->begin() / rate);
    t = std::min(std::max(t, first_s), path.back().motion.t);
    const auto about = [&](double half_s) {
        return std::pair(std::max(first_s, t - half_s), std::min(path.back().motion.t, t + half_s));
    };
    const auto [from_s, to_s] = about(std::max(least_half_span_s, 4 * setting.coherent_s));
    if ((to_s - from_s) * rate < 32)
        return std::nullopt;
    const double span_s = std::min(to_s - from_s, spectrum_samples / rate);
    const auto first = int64_t(std::ceil((from_s + to_s - span_s) / 2 * rate));
    auto still = setting.view.read(first, size_t(span_s * rate));
    path.derotate(still, first, rate);
    const size_t length = std::min(
        size_t(std::clamp(setting.coherent_s * rate, 16.0, spectrum_samples / 4)), still.size());
    const Comb comb(still, length, rate);

    Trend trend = trend_of(path.between(-INFINITY, INFINITY));
    // The phase shows a small drift far better than the knots' frequencies do.
    if (const Line whole = chirp_along(path, path.front().motion.t, path.back().motion.t);
        square(whole.amplitude) > chirp_share) {
        const double residual_rad = std::sqrt(std::max(1 - square(whole.amplitude), 0.0));
        trend.motion.rate = whole.motion.rate;
        // A cubic of that size has this scatter in frequency.
        trend.scatter_hz = std::min(trend.scatter_hz, 2 * residual_rad / trend.span_s);
    }
    const auto [fit_from_s, fit_to_s] =
        about(std::max(shortest_fit_s, fit_energy / trend.cn0_hz) / 2);
    const Line chirp = chirp_along(path, fit_from_s, fit_to_s);
    Appraisal found;
    found.motion = chirp.motion;
    found.amplitude = comb.amplitude();
    found.noise_density = square(found.amplitude) / trend.cn0_hz + 1e-60;
    found.power = trend.cn0_hz;
    found.fit_s = fit_to_s - fit_from_s;
    found.is_chirp = square(chirp.amplitude) > chirp_share;

    const double pair_hz = comb.carrier(0, 0, false).sideband_hz;
    const bool is_tone_pair = pair_hz > 0 && is_tone(setting.limits.tones, pair_hz);
    const Knots near = path.between(from_s, to_s);
    const double scatter_hz = near.size() > 2 ? trend_of(near).scatter_hz : 0;
    const double nearest_hz =
        std::min(nearest_data_hz + scatter_reach * scatter_hz, widest_reach_hz);
    const bool is_quadrature_pair = pair_hz > 0 && in_quadrature(still, length, rate, pair_hz);
    // About a strong, steady line, a pair that is not in quadrature is two other lines.
    const Explanation motion_rank = by_motion(trend, pair_hz > 0);
    const bool may_hide_quadrature =
        trend.cn0_hz < clear_pair_cn0_hz || motion_rank == Explanation::drifting;
    const bool is_modulated =
        (is_tone_pair && may_hide_quadrature) || is_quadrature_pair ||
        symmetric_power(still.data(), still.size(), rate, {}, 1, nearest_hz, most_imbalance) >
            least_data_share * square(found.amplitude);
    found.explanation = is_modulated ? Explanation::modulated : motion_rank;
    if (found.explanation == Explanation::dc_offset)
        found.motion = {chirp.motion.t, chirp.motion.phase};

    const double freq_hz = chirp.motion.freq;
    const auto seek_carrier = [&](const Comb& in, double segment_s, bool takes_stronger_line) {
        const Comb::Carrier carrier =
            in.carrier(setting.limits.min_freq_hz - freq_hz, setting.limits.max_freq_hz - freq_hz,
                       takes_stronger_line);
        const double from_pair_hz = std::abs(std::abs(carrier.offset_hz) - carrier.sideband_hz);
        found.is_sideband = carrier.offset_hz != 0 && from_pair_hz * segment_s < skirt_cells;
        if (found.is_sideband || takes_stronger_line)
            found.carrier_offset_hz = carrier.offset_hz;
    };
    seek_carrier(comb, length / rate, setting.takes_stronger_line);
    if (const auto symbol = size_t(slow_symbol_s * rate);
        !found.is_sideband && !is_tone_pair && symbol >= 64 && symbol < length)
        seek_carrier(Comb(still, symbol, rate), slow_symbol_s, false);
    const auto companions = comb.companions_hz(least_companion_share);
    const auto is_near = [&](double a_hz, double b_hz) {
        return std::abs(a_hz - b_hz) * length < skirt_cells * rate;
    };
    const auto stronger = comb.companions_hz(twin_share);
    // Where an echo has taken the carrier, a tone's twin and third harmonic pass for a pair. A
    // square wave's even harmonics, or a pair that is not in quadrature, leave that open until the
    // tone ends.
    const auto has_line_at = [&](double hz) {
        return std::any_of(companions.begin(), companions.end(),
                           [&](double other) { return is_near(std::abs(other), hz); });
    };
    found.is_ambiguous = setting.limits.tones && has_line_at(pair_hz) &&
                         (has_line_at(2 * pair_hz) ||
                          (!is_quadrature_pair && is_tone(setting.limits.tones, pair_hz / 2)));
    for (double offset_hz : companions) {
        const auto is_twin = [&](double other_hz) { return is_near(other_hz, -offset_hz); };
        const bool is_lone = std::none_of(companions.begin(), companions.end(), is_twin) &&
                             !is_near(std::abs(offset_hz), pair_hz);
        // An echo may have taken a sideband's twin. The pair about it is then two of the harmonics.
        if (is_lone && !found.is_sideband &&
            (is_near(2 * std::abs(offset_hz), pair_hz) ||
             is_near(4 * std::abs(offset_hz), pair_hz)))
            found.carrier_offset_hz = offset_hz;
        const bool twin_is_in_band = std::abs(freq_hz - offset_hz) < rate / 2;
        const bool is_unexplained =
            (is_lone && std::count(stronger.begin(), stronger.end(), offset_hz)) ||
            (!is_modulated && twin_is_in_band);
        found.is_ambiguous |= is_unexplained && (is_tone(setting.limits.tones, offset_hz) ||
                                                 is_tone(setting.limits.tones, offset_hz / 2));
    }
    if (found.is_ambiguous && !is_quadrature_pair) // two other lines may have made that pair
        found.explanation = motion_rank;
    return found;
}

} // namespace gr::deepspace
