#include "demodulation/dttl.h"

#include "dsp/loop_filter.h"

namespace gr::deepspace
{
namespace
{

// The dwells, in symbols: enough at Es/N0 = 6 dB, and for turbo 1/6 at its threshold.
constexpr double shortest_dwell_symbols = 512, longest_dwell_symbols = 131072,
                 shortest_dwell_s = 0.01;
constexpr double most_samples_a_symbol = 3e4;
// In symbol rates, and in Hz: no clock wanders faster.
constexpr double widest_bandwidth = 1.0 / 500, widest_bandwidth_hz = 300;
constexpr double clock_loop_snr = 700;  // a jitter near 0.5% of a chip
constexpr double rate_limit = 0.2;      // of the loop's clock, either side of the nominal
constexpr float detector_limit = 20;    // amplitudes; a damaged sample must not throw the loop
constexpr double baseline_memory = 256; // chips
constexpr double moment_memory = 10;    // blocks
constexpr size_t batch = 256;           // chips that are integrated at once

// `integral[i]` is the sum of the samples before position i. The first chip's edge is at position
// `edge`, and each is `length` long. Writes the chips' means, and the detector's output for each.
DEEPSPACE_SIMD ChipSums integrate_chips(const double* integral, double edge, double length, int n,
                                        double dc, double half_window, float scale, float* chips,
                                        float* errors)
{
    // The integrals from the first edge to points of each chip, and of the one before.
    alignas(64) float at[7][batch + 16], shares[batch + 16];
    const double origin = integral[int(edge)], each = 1 / length;
    const auto to = [=](double position) {
        const int i = int(position);
        const double sum = integral[i] + (position - i) * (integral[i + 1] - integral[i]);
        return float((sum - origin - dc * (position - edge)) * each);
    };
    const auto fill = [&](float* out, double share, int count) {
#pragma omp simd
        for (int k = 0; k < count; ++k)
            out[k] = to(edge + (k - 1 + share) * length);
        return out + 1;
    };
    const float *start = fill(at[0], 0, n + 2), *first = fill(at[1], 0.25, n + 1);
    const float *middle = fill(at[2], 0.5, n + 1), *third = fill(at[3], 0.75, n + 1);
    const float* before = half_window == 0.25  ? third - 1
                          : half_window == 0.5 ? middle - 1
                                               : fill(at[4], -half_window, n + 1);
    const float* after = half_window == 0.25  ? first
                         : half_window == 0.5 ? middle
                                              : fill(at[5], half_window, n + 1);
    // The split falls between samples, so that the two halves share no noise.
    float* split = at[6];
#pragma omp simd
    for (int k = 0; k < n; ++k) {
        const double from = edge + k * length;
        const int i = int(from + length / 2 + 0.5);
        shares[k] = float((i - from) * each);
        split[k] = float((integral[i] - origin - dc * (i - edge)) * each);
    }

    float detector = 0, power = 0, noise = 0, quarters = 0, even = 0, odd = 0;
    float clock_re = 0, clock_im = 0, level = 0, size = 0, signs = 0;
#pragma omp simd reduction(+ : detector, power, noise, quarters, even, odd, clock_re, clock_im, level, size, signs)
    for (int k = 0; k < n; ++k) {
        const float chip = start[k + 1] - start[k], last = start[k] - start[k - 1];
        const float sign = chip > 0 ? 1.f : -1.f, transition = (sign - (last > 0 ? 1.f : -1.f)) / 2;
        float error = transition * (after[k] - before[k]) * scale; // positive when the loop is late
        error = error > detector_limit    ? detector_limit
                : error < -detector_limit ? -detector_limit
                                          : error;
        chips[k] = chip, errors[k] = error;
        detector += error, power += chip * chip, level += chip, size += sign * chip, signs += sign;
        even += k & 1 ? 0 : chip * last, odd += k & 1 ? chip * last : 0;

        const float excess = split[k] - start[k] - shares[k] * chip;
        noise += excess * excess / (shares[k] * (1 - shares[k]));
        // The power of a chip's integral against its timing: the clock's line.
        const float across = middle[k] - middle[k - 1];
        const float early = third[k] - third[k - 1], late = first[k] - first[k - 1];
        clock_re += chip * chip - across * across, clock_im += early * early - late * late;
        // Neighbouring quarters share the signal and no noise. A transition takes twice as much
        // from the second lag as from the first.
        const float a = middle[k - 1] - first[k - 1], b = third[k - 1] - middle[k - 1];
        const float c = start[k] - third[k - 1], d = first[k] - start[k];
        const float e = middle[k] - first[k], f = third[k] - middle[k];
        quarters += 4 * (a * (2 * b - c) + b * (2 * c - d) + c * (2 * d - e) + d * (2 * e - f));
    }
    return {detector, power, noise, quarters, {even, odd}, clock_re, clock_im,
            level,    size,  signs, 0};
}

ClockAcquirer acquirer_for(const dttl_config& c, const ChipLayout& layout)
{
    const double each = positive("sample_rate", c.sample_rate) /
                        positive("symbol_rate", c.symbol_rate) * layout.chips_a_pulse;
    require(each >= 2 && each <= most_samples_a_symbol, "there are ", each,
            " samples a symbol; the DTTL needs from 2 to ", most_samples_a_symbol);
    return {c.sample_rate, c.symbol_rate * (1 + c.bi_phase),
            within("rate_tolerance", c.rate_tolerance, 0, 0.1)};
}

} // namespace

void ChipMoments::blend(const ChipMoments& other, double share)
{
    for (auto field :
         {&ChipMoments::power, &ChipMoments::noise, &ChipMoments::quarters, &ChipMoments::fourth})
        this->*field += share * (other.*field - this->*field);
    for (int parity : {0, 1})
        pairs[parity] += share * (other.pairs[parity] - pairs[parity]);
}

Synchroniser::Plan Dttl::plan_for(const dttl_config& c, double search_budget,
                                  const ChipLayout& layout)
{
    const ClockAcquirer acquirer = acquirer_for(c, layout);
    const double each = c.sample_rate / c.symbol_rate;
    const double shortest =
        std::max(shortest_dwell_symbols * each, shortest_dwell_s * c.sample_rate);
    Plan plan{c.sample_rate,
              overlapped(acquirer,
                         dwell_lengths(shortest, std::max(shortest, longest_dwell_symbols * each))),
              search_budget, std::min(widest_bandwidth * c.symbol_rate, widest_bandwidth_hz)};
    plan.margin = size_t((4 + layout.reach_chips) * each) + 12;
    return plan;
}

Dttl::Dttl(History<float>& input, const dttl_config& c, double search_budget,
           const ChipLayout& layout)
    : Synchroniser(plan_for(c, search_budget, layout)), d_config(c), d_layout(layout),
      d_input(input), d_acquirer(acquirer_for(c, layout)), d_flight(c)
{
    within("window", c.window, 0.01, 1);
    within("order", c.order, 1, 2);
    set_bandwidth(c.loop_bandwidth_hz);
    d_state.motion = {-0.5 / c.sample_rate, 0, chip_rate()};
}

void Dttl::set_bandwidth(double hz, const char* name)
{
    d_config.loop_bandwidth_hz = within(name, hz, 0, most_bandwidth_time * d_config.symbol_rate);
}

// Data have at least the power of their clock's line. A faster signal can give the line alone.
// After a discriminator the noise is not white, and the power cannot be told from it.
bool Dttl::is_signal() const
{
    constexpr double least_share = 0.5;
    const Steering law = steering();
    return d_config.remove_dc || d_flight.is_flying() ||
           d_mean.power * law.esn0 / (law.esn0 + 0.5 * chips()) >
               least_share * d_state.level.amplitude();
}

void Dttl::set_k_sw(double k_sw)
{
    d_flight.set_k_sw(k_sw);
    if (d_flight.is_flying() && has_started())
        d_state.motion.freq = steering().rest_rate;
}

double Dttl::settled_bandwidth_hz(const LoopState& state) const
{
    if (d_flight.is_flying())
        return d_flight.bandwidth(d_mean.esn0() * chips()) * chip_rate();
    const double rate = d_config.symbol_rate;
    return d_config.loop_bandwidth_hz > 0
               ? d_config.loop_bandwidth_hz
               : std::min({std::max(state.level.loop_cn0_hz() / clock_loop_snr, 1e-6 * rate),
                           widest_bandwidth * rate, widest_bandwidth_hz});
}

Dttl::Steering Dttl::steering() const
{
    if (d_flight.is_flying()) {
        const bool has_quarters = d_config.sample_rate >= 8 * chip_rate(); // that share no sample
        return {has_quarters ? std::max(d_mean.quarters, 0.03 * d_mean.power) + 1e-60
                             : d_mean.signal_power(),
                1, d_flight.agc_esn0(d_mean.esn0() * chips()), chip_rate() * d_flight.rest_rate()};
    }
    // The slope is Eq. A.8, with the factor that it lacks in print, and a window.
    const double esn0 = std::max(d_mean.esn0(), 0.02), power = d_mean.signal_power();
    const double density =
        std::clamp((1 - (d_mean.pairs[0] + d_mean.pairs[1]) / power) / 2, 0.2, 1.0);
    const double slope = 2 * density *
                         (std::erf(std::sqrt(esn0)) -
                          d_config.window * (1 - density) * std::sqrt(esn0 / pi) * std::exp(-esn0));
    return {power, 1 / slope, d_mean.esn0() * chips(), chip_rate()};
}

std::vector<Hypothesis> Dttl::search(const Dwell& dwell, double false_alarm, double& work)
{
    const auto samples = d_input.read(dwell.first, dwell.size());
    if (std::all_of(samples.begin(), samples.end(), [](float x) { return x == 0; }))
        return {};
    work += d_acquirer.work_for(samples.size());
    return d_acquirer.search(samples, false_alarm);
}

void Dttl::load(int64_t first, size_t n)
{
    const size_t margin = this->margin();
    d_integral.resize(n + 2 * margin + 2);
    std::fill_n(d_integral.begin(), margin + 1, 0); // what lies before the stream
    double total = 0;
    size_t filled = 0;
    const auto integrate = [&](size_t done, const float* x, size_t count) {
        double sum = total, *out = &d_integral[done + 1];
        size_t i = 0;
        for (; i + 4 <= count; i += 4) { // only one addition in four waits for the last
            const double two = double(x[i]) + x[i + 1], three = two + x[i + 2];
            out[i] = sum + x[i], out[i + 1] = sum + two, out[i + 2] = sum + three;
            out[i + 3] = sum += three + x[i + 3];
        }
        for (; i < count; ++i)
            out[i] = sum += x[i];
        total = sum, filled = done + count + 1;
    };
    d_input.each_span(first - margin, n + 2 * margin, integrate);
    std::fill(d_integral.begin() + filled, d_integral.end(), total);
}

ChipSums Dttl::detect(double edge, double length, int count, float scale, float* values,
                      float* errors)
{
    return integrate_chips(d_integral.data(), edge, length, count, d_run.baseline.dc,
                           d_config.window / 2, scale, values, errors);
}

LineSeries Dttl::run(LoopState& state, int64_t first, size_t n, size_t updates, double bandwidth_hz)
{
    const double rate = d_config.sample_rate;
    const size_t margin = this->margin(), values = d_layout.values;
    load(first, n);

    // Sample i is spread over [i - 1/2, i + 1/2), and a chip belongs to the block with its middle.
    Motion& clock = state.motion;
    const double begin_s = (first - 0.5) / rate, end_s = begin_s + n / rate;
    const bool next = first == position() && state.motion.t == d_state.motion.t &&
                      state.motion.phase == d_state.motion.phase;
    int64_t chip = next ? d_chip : std::llround(clock.at(begin_s).phase);
    Baseline& base = d_run.baseline = d_baseline;
    if (d_config.remove_dc && !next && !d_fitting_baseline)
        base = {(d_integral[margin + n] - d_integral[margin]) / (n + 1e-9), 0};

    const Steering law = steering();
    const float scale = 1 / std::sqrt(law.signal_power);
    const double expected = n / rate * clock.freq;
    const auto piece =
        size_t(std::clamp<double>(expected / updates, 1, d_config.remove_dc ? batch / 4 : batch));
    LineSeries line{{}, 0, piece / clock.freq};
    ChipMoments sums;
    d_run.errors.resize(size_t(expected * (1 + 3 * rate_limit)) + 4);
    d_run.chips.resize(d_run.errors.size() * values);
    d_run.leads.clear();
    size_t done = 0;
    for (;;) {
        clock = clock.at(clock.t + (chip - clock.phase) / clock.freq); // the next chip's edge
        const double left = std::ceil((end_s - clock.t) * clock.freq - 0.5);
        const int count =
            int(std::min<double>({left, double(piece), double(d_run.errors.size() - done)}));
        if (done == 0)
            d_run.first_s = clock.t, line.first_s = clock.t + line.interval_s / 2;
        if (count <= 0 || n == 0)
            break;
        const double length = rate / clock.freq;
        const double edge = std::max((clock.t - begin_s) * rate + margin, 2 * length);
        const ChipSums s =
            detect(edge, length, count, scale, &d_run.chips[done * values], &d_run.errors[done]);
        sums.fourth += s.fourth;
        sums.power += s.power, sums.noise += s.noise, sums.quarters += s.quarters;
        sums.pairs[chip & 1] += s.pairs[0], sums.pairs[1 - (chip & 1)] += s.pairs[1];
        if (size_t(count) == piece) {
            const double middle_s = line.first_s + line.values.size() * line.interval_s;
            line.values.push_back(cf(s.clock_re, s.clock_im) / float(count));
            line.phases.push_back(clock.at(middle_s).phase);
        }
        for (int k = 0; k < count && d_internals; ++k)
            d_run.leads.push_back(chip + k - (clock.t + k / clock.freq) * chip_rate());
        if (d_config.remove_dc) {
            // Data that are not randomised have a mean of their own, so the decisions come off.
            base.dc += (s.level - base.size * s.signs) / baseline_memory;
            base.size += d_config.randomized ? 0 : (s.size - count * base.size) / baseline_memory;
        }
        const double span_s = count / clock.freq;
        clock = clock.at(clock.t + span_s);
        chip += count, done += count;
        if (bandwidth_hz > 0) {
            steer(clock, law.gain * s.detector / count, span_s, bandwidth_hz, order());
            clock.phase = std::clamp(clock.phase, chip - 0.5, chip + 0.5);
            clock.freq = std::clamp(clock.freq, (1 - rate_limit) * chip_rate(),
                                    (1 + rate_limit) * chip_rate());
        }
    }
    d_run.chips.resize(done * values);
    d_run.moments = {};
    d_run.moments.blend(sums, 1.0 / std::max<size_t>(done * values, 1));
    return line;
}

void Dttl::start(double step, const Motion& fit, int64_t first, size_t n)
{
    d_slipped |= std::abs(step) > 0.25;
    d_fresh = true, d_timing_error = 0;
    // Filler can hold one level for long, so its baseline takes a few passes to settle.
    const int passes = d_config.remove_dc && !d_config.randomized ? 6 : 1;
    for (int pass = 0; pass < passes; ++pass) {
        LoopState state = d_state;
        state.motion = fit.at(time_of(first));
        d_fitting_baseline = pass > 0;
        run(state, first, n, 1, 0);
        d_baseline = d_run.baseline;
    }
    d_fitting_baseline = false;
    d_mean = d_run.moments;
    if (order() == 1)
        d_state.motion.freq = steering().rest_rate;
}

// The loop cannot see its own slip, but the clock line's phase turns a whole cycle with it.
void Dttl::watch_for_slips(const LineSeries& line)
{
    constexpr double hysteresis = 0.65; // cycles
    d_timing_error += 0.5 * wrap(std::arg(line.mean()) / two_pi - d_timing_error);
    if (std::abs(d_timing_error) > hysteresis) {
        d_timing_error -= std::copysign(1.0, d_timing_error);
        d_slipped = true;
    }
}

void Dttl::commit(const LineSeries& line, size_t n, bool locked)
{
    const auto& values = d_run.chips;
    if (locked && values.size() >= 32) {
        d_mean.blend(d_run.moments, 1 / moment_memory);
        watch_for_slips(line);
    }
    // The halves of a bi-phase symbol always differ; halves of neighbouring ones only sometimes.
    constexpr double pairing_hysteresis = 0.15; // of the signal's power
    const double evidence = d_mean.pairs[d_pairing] - d_mean.pairs[1 - d_pairing];
    if (d_config.bi_phase && evidence > (d_fresh ? 0 : pairing_hysteresis) * d_mean.signal_power())
        d_pairing = 1 - d_pairing, d_slipped |= !d_fresh;
    d_fresh = false;
    if (!values.empty())
        d_level =
            std::max(d_run.moments.power, locked ? 0.7 * d_level + 0.3 * d_run.moments.power : 0);

    Output& out = d_output;
    const float scale = 1 / std::sqrt(chips() * d_level + 1e-60);
    const size_t skip = d_config.bi_phase && int(d_chip & 1) != d_pairing;
    const size_t count = (values.size() + chips() - 1 - skip) / chips();
    out.symbols.resize(count);
    if (d_config.bi_phase)
        for (size_t k = 0, i = skip; k < count; ++k, i += 2)
            out.symbols[k] = scale * ((i ? values[i - 1] : d_half) - values[i]);
    else
        std::transform(values.begin(), values.end(), out.symbols.begin(),
                       [=](float x) { return scale * x; });
    out.errors.clear(), out.leads.clear();
    for (size_t i = skip; i < values.size() && d_internals; i += chips()) {
        out.errors.push_back(locked ? d_run.errors[i] / chips() : 0);
        out.leads.push_back(d_run.leads[i] / chips());
    }
    const double chip_s = 1 / d_state.motion.freq;
    out.first_s = d_config.first_sample_s + d_run.first_s + (skip + 1.0 - chips()) * chip_s;
    out.period_s = chips() * chip_s / d_layout.values;
    out.esn0 = steering().esn0;
    out.slipped = count > 0 && std::exchange(d_slipped, false);
    d_half = values.empty() ? d_half : values.back();
    d_chip += values.size() / d_layout.values, d_baseline = d_run.baseline;
    d_flight.advance(position() + n);
}

} // namespace gr::deepspace
