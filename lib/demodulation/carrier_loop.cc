#include "demodulation/carrier_loop.h"

#include "dsp/loop_filter.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_taps = 8;
// New tones are looked for this often, less often while there are none, and whenever
// the channel's power has risen.
constexpr double survey_interval_s = 1, survey_interval_blocks = 40, longest_survey_wait = 16;
constexpr size_t longest_survey = 1 << 19; // samples
// A survey reaches back this far, to tell apart lines that are a few Hz from the carrier.
constexpr double resolving_survey_s = 0.5, resolving_survey_samples = 1 << 15;

// The sum of the squares of n running sums of `taps` values; `values` holds taps - 1 earlier ones.
// With `twice`, of their fourth powers, negated, since QPSK rests on the diagonals.
DEEPSPACE_SIMD cf squared_arms(const cf* values, size_t n, size_t taps, bool twice)
{
    const auto* x = reinterpret_cast<const float*>(values);
    cf result;
    with_constant<most_taps>(taps, [&](auto count) {
        float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (size_t k = 0; k < n; ++k) {
            float a = 0, b = 0;
            for (size_t i = 0; i < count; ++i)
                a += x[2 * (k + i)], b += x[2 * (k + i) + 1];
            const float c = a * a - b * b, s = 2 * a * b;
            re += twice ? s * s - c * c : c, im += twice ? -2 * c * s : s;
        }
        result = {re, im};
    });
    return result;
}

// A plain PLL has no arm filter, and gets one of a single sample.
Arms arms_for(const CarrierLoopSettings& s)
{
    const bool residual = s.acquirer.kind == CarrierAcquirer::Kind::residual;
    const double rate = s.channel.rate();
    return {rate, !residual ? s.acquirer.symbol_rate : s.chip_rate > 0 ? s.chip_rate : rate};
}

// The line's amplitude. In a fading channel it is that of the last few updates, since a third-order
// loop turns unstable when its gain falls. In the depth of a fade it is mostly noise, and is
// limited.
double detector_gain(LoopState& state, cf value, double update_s)
{
    constexpr double recent_energy = 20, deepest = 0.15;
    const LockDetector& level = state.level;
    if (!level.fades())
        return (state.recent = level.amplitude()).real();
    state.recent +=
        (cd(value) - state.recent) * std::min(1.0, update_s * level.cn0_hz() / recent_energy);
    return std::max(std::abs(state.recent), deepest * level.amplitude());
}

} // namespace

Synchroniser::Plan CarrierLoop::plan_for(const CarrierLoopSettings& s)
{
    const bool residual = s.acquirer.kind == CarrierAcquirer::Kind::residual;
    return {s.acquirer.sample_rate,
            overlapped(s.acquirer, s.acquirer.dwells()),
            s.search_budget,
            s.widest_bandwidth_hz,
            residual ? 1 : s.acquirer.line_order,
            s.acquirer.kind != CarrierAcquirer::Kind::subcarrier,
            s.channel.factor() * arms_for(s).length,
            s.channel.margin(),
            s.acquirer.edge_hz};
}

CarrierLoop::CarrierLoop(History<cf>& input, const CarrierLoopSettings& s)
    : Synchroniser(plan_for(s)), d_input(input), d_acquirer(s.acquirer), d_channel(s.channel),
      d_widest_hz(s.widest_bandwidth_hz), d_order(within("order", s.order, 2, 3)),
      d_aided(s.chip_rate > 0), d_arms(arms_for(s)), d_arm_memory(d_arms.taps - 1)
{
}

void CarrierLoop::set_bandwidth(double hz, const char* name)
{
    // A Costas loop's detector needs a few symbols to each update.
    d_bandwidth_hz = within(name, hz, 0,
                            is_residual() ? most_bandwidth_time * d_channel.rate()
                                          : d_acquirer.symbol_rate / 25);
}

void CarrierLoop::set_window(double low_hz, double high_hz)
{
    d_acquirer.low_hz = low_hz, d_acquirer.high_hz = high_hz;
    if (const double hz = d_state.motion.freq + d_acquirer.edge_hz; hz < low_hz || hz > high_hz)
        drop();
}

double CarrierLoop::settled_bandwidth_hz(const LoopState& state) const
{
    return d_bandwidth_hz > 0
               ? d_bandwidth_hz
               : std::min(automatic_bandwidth_hz(state.level.loop_cn0_hz()), d_widest_hz);
}

std::vector<Hypothesis> CarrierLoop::search(const Dwell& dwell, double false_alarm, double& work)
{
    return search_with(d_acquirer, dwell, false_alarm, work);
}

std::vector<Hypothesis> CarrierLoop::search_with(CarrierAcquirer acquirer, const Dwell& dwell,
                                                 double false_alarm, double& work) const
{
    auto found = acquirer.search(d_input.read<Aligned<cf>>(dwell.first, dwell.size()), false_alarm);
    work += acquirer.work;
    return found;
}

// Leaves the channel about the carrier in d_output.samples, without the tones that are known.
ChannelBlock CarrierLoop::channelise(LoopState& state, int64_t first, size_t n)
{
    const double t = d_channel.time_of(first);
    d_output.samples.resize(n / d_channel.factor());
    const ChannelBlock block{d_output.samples.data(), d_output.samples.size(), d_channel.rate(), t,
                             d_channel.factor() > 1 ? state.motion.at(t).freq : 0};
    if (d_channel.factor() > 1)
        d_channel.read(d_input, first, block.n, {0, 0, block.centre_hz}, block.samples);
    else
        d_input.read(first, n, block.samples);
    state.lines.cancel(block, is_residual()
                                  ? std::optional(Line{state.motion, state.level.amplitude()})
                                  : std::nullopt);
    return block;
}

void CarrierLoop::survey_tones(LoopState& state, const ChannelBlock& block,
                               const Motion& course) const
{
    learn_lines(state.lines, block, d_acquirer.symbol_rate,
                course + Motion{0, 0, d_acquirer.edge_hz}, !is_residual());
}

int64_t CarrierLoop::survey_reach() const
{
    return int64_t(std::min(resolving_survey_s * d_channel.rate(), resolving_survey_samples)) *
           d_channel.factor();
}

// The chirp through the loop's phases at the ends and the middle of a block. The loop's own
// frequency and rate are too noisy to be carried across it.
Motion CarrierLoop::mean_course(const ChannelBlock& block) const
{
    const auto phase_near = [&](double t) {
        return *std::min_element(d_course.begin(), d_course.end(), [t](auto& a, auto& b) {
            return std::abs(a.t - t) < std::abs(b.t - t);
        });
    };
    const Motion a = phase_near(block.t), c = d_course.back(), b = phase_near((a.t + c.t) / 2);
    if (b.t == a.t || b.t == c.t)
        return c;
    const double early = (b.phase - a.phase) / (b.t - a.t),
                 late = (c.phase - b.phase) / (c.t - b.t);
    const double rate = 2 * (late - early) / (c.t - a.t);
    return {b.t, b.phase, early + rate * (b.t - a.t) / 2, rate};
}

void CarrierLoop::prepare(LoopState& state, int64_t first, size_t n, bool fitted)
{
    state.lines = LineList::for_symbol_rate(d_acquirer.symbol_rate);
    if (d_acquirer.kind != CarrierAcquirer::Kind::subcarrier) // its carrier's loop has seen to them
        survey_tones(state,
                     channelise(state, first, std::min(n, longest_survey * d_channel.factor())),
                     state.motion);
    if (fitted && d_aided) {
        LoopState trial = state;
        const size_t updates = n / d_channel.factor() / d_arms.length / d_arms.taps / 8 + 1;
        run(trial, first, n, updates, 0);
        state.motion.phase += trial.aid.phase_by_spread();
        trial.motion = state.motion;
        state.level = trial.level = LockDetector(run(trial, first, n, updates, 0));
        trial.motion = state.motion;
        run(trial, first, n, updates, 1e-9); // a loop that is closed learns
        state.aid = trial.aid;
    }
}

LineSeries CarrierLoop::run(LoopState& state, int64_t first, size_t n, size_t updates,
                            double bandwidth_hz)
{
    const size_t count = n / d_channel.factor();
    d_updates.clear();
    if (state.heard_s == 0 || n == 0) {
        d_output.samples.assign(count, cf());
        d_output.freq_hz.assign(d_internals * count, 0);
        d_output.phase_error.assign(d_internals * count, 0);
        return {};
    }
    // With nothing to filter or cancel, the loop reads the input where it lies.
    const bool direct = d_channel.factor() == 1 && state.lines.size() == 0;
    d_output.samples.resize(count);
    d_output.freq_hz.clear(), d_output.phase_error.clear();
    const ChannelBlock block =
        direct ? ChannelBlock{d_output.samples.data(), n, d_channel.rate(), time_of(first)}
               : channelise(state, first, n);
    const size_t unit = d_arms.length, taps = d_arms.taps;
    const size_t piece = std::max<size_t>(1, count / unit / updates) * unit;
    const double delay = is_residual() ? 0 : (taps - 1.0) * unit;
    LineSeries line{{}, block.t + (piece - 1 - delay) / 2 / block.rate, piece / block.rate};
    const bool squared = !is_residual() || d_aided;
    if (squared) {
        d_sums.resize(taps - 1 + piece / unit);
        std::fill_n(d_sums.begin(), taps - 1, cf());
        if (first == position())
            std::copy(d_arm_memory.begin(), d_arm_memory.end(), d_sums.begin());
    }

    Motion& motion = state.motion;
    for (size_t done = 0, size; done < count; done += size) {
        size = std::min(piece, count - done);
        cf* still = block.samples + done;
        const double t = block.t + done / block.rate;
        motion = motion.at(t);
        d_updates.push_back({size, motion});
        if (direct)
            d_channel.read(d_input, first + done, size, motion, still);
        else
            derotate(still, still, size, motion + Motion{0, 0, -block.centre_hz}, t, block.rate);

        cf value;
        if (squared) {
            const size_t sums = size / unit;
            integrate_and_dump(still, unit, sums, &d_sums[taps - 1]);
            value = squared_arms(d_sums.data(), sums, taps, line_order() == 4) /
                    float(sums * std::pow(unit * taps, d_acquirer.line_order));
            if (d_aided) {
                cf mean, arms;
                integrate_and_dump(&d_sums[taps - 1], sums, 1, &mean);
                for (size_t tap = 0; tap + 1 < taps; ++tap)
                    arms += (d_sums[tap] - d_sums[sums + tap]) * (float(tap + 1) / taps);
                value = state.aid.combine(mean / float(size), (mean + arms) / float(size), value,
                                          state.level.amplitude());
            }
            std::copy_n(d_sums.begin() + sums, taps - 1, d_sums.begin());
        } else {
            integrate_and_dump(still, size, 1, &value);
            value /= size;
        }
        const double gain = bandwidth_hz > 0 ? detector_gain(state, value, size / block.rate) : 0;
        const double error = gain > 0 ? value.imag() / gain / line_order() : 0;
        if (size == piece) {
            line.phases.push_back(
                motion.at(line.first_s + line.values.size() * line.interval_s).phase);
            line.errors.push_back(error / two_pi);
            line.values.push_back(value);
        }
        motion = motion.at(t + size / block.rate);
        steer(motion, error / two_pi, size / block.rate, bandwidth_hz, d_order);
        if (d_internals) {
            d_output.freq_hz.resize(done + size, motion.freq);
            d_output.phase_error.resize(done + size, error);
        }
    }
    state.aid.finish(line.interval_s, time_of(n) * d_acquirer.symbol_rate, bandwidth_hz > 0);
    return line;
}

void CarrierLoop::commit(const LineSeries&, size_t n, bool locked)
{
    d_output.gain = has_started() ? std::pow(d_state.level.amplitude(), -1.0 / line_order()) : 0;
    if (!d_updates.empty())
        std::copy_n(d_sums.begin(), d_arm_memory.size(), d_arm_memory.begin());
    if (!locked || std::exchange(d_run, runs()) != runs()) {
        d_locked_from = position() + (locked ? 0 : n);
        d_course.clear();
    }
    if (!locked || d_acquirer.kind == CarrierAcquirer::Kind::subcarrier)
        return;
    d_course.push_back(d_state.motion);
    while (d_course.size() > 1 && d_course[1].t < time_of(position() - survey_reach()))
        d_course.pop_front();
    watch_for_tones(n);
}

void CarrierLoop::watch_for_tones(size_t n)
{
    const double now = time_of(position());
    const bool risen = d_power.has_risen(d_output.samples.data(), d_output.samples.size());
    const bool risen_before = std::exchange(d_risen, risen);
    if (now >= d_next_survey_s) {
        LoopState state = d_state;
        const int64_t past =
            risen_before ? 0
                         : std::clamp<int64_t>(survey_reach() - n, 0, position() - d_locked_from);
        d_spare.swap(d_output.samples);
        const ChannelBlock block =
            channelise(state, position() - past,
                       std::min<size_t>(n + past, longest_survey * d_channel.factor()));
        survey_tones(d_state, block, mean_course(block));
        d_spare.swap(d_output.samples);
        d_survey_wait = d_state.lines.size() > state.lines.size()
                            ? 1
                            : std::min(2 * d_survey_wait, longest_survey_wait);
        d_next_survey_s =
            now + d_survey_wait * std::max(survey_interval_s, survey_interval_blocks * time_of(n));
    }
    if (risen) // the next block, which the tone fills
        d_next_survey_s = now;
}

double CostasLoop::automatic_bandwidth_hz(double line_cn0_hz) const
{
    // A jitter of 0.09 rad; or of 0.05 where a phase error lets one arm into the other.
    const double line_snr = d_acquirer.edge_hz > 0 ? 100 : 30;
    return std::max(line_cn0_hz / line_snr, 1e-6 * d_acquirer.symbol_rate);
}

double ResidualCarrierLoop::automatic_bandwidth_hz(double cn0_hz) const
{
    constexpr double least_loop_snr = 15, narrowest_hz = 0.01; // below that SNR it would slip
    return std::clamp(carrier_bandwidth(cn0_hz) * d_widening, narrowest_hz,
                      narrowest_hz + cn0_hz / least_loop_snr);
}

// Widens the automatic bandwidth while the carrier's own motion shows in the errors. A loop that
// keeps up leaves errors whose sums over its time constant are smaller than white noise's.
void ResidualCarrierLoop::watch_stress(const LineSeries& line)
{
    constexpr double calm = 1.2, pace = 0.03, fastest_step = 0.25, most_widening = 20;
    for (cf value : line.values) {
        d_stress_sum += value.imag(), d_stress_energy += square(value.imag());
        if ((d_stress_time += status().bandwidth_hz * line.interval_s) < 0.5)
            continue;
        const double excess = square(d_stress_sum) / (d_stress_energy + 1e-300) - calm;
        d_widening = std::clamp(d_widening * std::exp(std::min(pace * excess, fastest_step)), 1.0,
                                most_widening);
        d_stress_sum = d_stress_energy = d_stress_time = 0;
    }
}

std::vector<Hypothesis> ResidualCarrierLoop::search_near(const Dwell& dwell, double freq_hz,
                                                         double false_alarm, size_t fewest_lines,
                                                         double& work)
{
    CarrierAcquirer narrow = d_acquirer;
    freq_hz = wrap(freq_hz / narrow.sample_rate) * narrow.sample_rate; // a fit may pass the edge
    narrow.low_hz = freq_hz - hint_reach_hz(), narrow.high_hz = freq_hz + hint_reach_hz();
    narrow.fewest_lines = fewest_lines;
    return search_with(narrow, dwell, false_alarm, work);
}

std::vector<Hypothesis> ResidualCarrierLoop::search(const Dwell& dwell, double false_alarm,
                                                    double& work)
{
    if (const auto held = under_review(dwell))
        return search_near(dwell, held->freq, false_alarm, 2, work);
    const auto hint = std::find_if(d_hints.rbegin(), d_hints.rend(),
                                   [&](const auto& h) { return h.first <= dwell.first; });
    const double freq_hz =
        hint == d_hints.rend() ? NAN : hint->second.at(time_of((dwell.first + dwell.end) / 2)).freq;
    if (std::abs(freq_hz) < d_acquirer.sample_rate / 2) {
        auto found = search_near(dwell, freq_hz, false_alarm, 1, work);
        if (!found.empty() && found[0].explanation != Explanation::dc_offset) {
            found[0].explanation = Explanation::modulated; // the acquirer vouches for it
            return {found[0]};
        }
    }
    return CarrierLoop::search(dwell, false_alarm, work);
}

void ResidualCarrierLoop::commit(const LineSeries& line, size_t n, bool locked)
{
    CarrierLoop::commit(line, n, locked);
    if (locked)
        watch_stress(line);
    const int64_t end = position() + n;
    while (d_hints.size() > 1 && d_hints[1].first < end)
        d_hints.pop_front();
    if (!d_hints.empty() && d_hints[0].first >= position() && d_hints[0].first < end &&
        std::abs(d_hints[0].second.at(time_of(end)).freq - d_state.motion.freq) > hint_reach_hz())
        doubt();
}

} // namespace gr::deepspace
