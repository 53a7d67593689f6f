#include "telemetry/costas.h"

#include "dsp/loop_filter.h"

#include <numeric>

namespace gr::deepspace
{
namespace
{

const costas_config& checked(const costas_config& c)
{
    positive("sample_rate", c.sample_rate);
    require(positive("symbol_rate", c.symbol_rate) <= c.sample_rate / 2, "a symbol rate of ",
            c.symbol_rate, " needs a sample rate of at least twice that, not ", c.sample_rate);
    require(c.sample_rate / c.symbol_rate <= 3e4, "there are ", c.sample_rate / c.symbol_rate,
            " samples a symbol and the limit is 30000: decimate first");
    require(c.subcarrier_hz >= 0 && c.subcarrier_hz < c.sample_rate / 2, "a subcarrier of ",
            c.subcarrier_hz, " Hz needs a sample rate of more than twice that, not ",
            c.sample_rate);
    require(c.waveform == "auto" || c.waveform == "sine" || c.waveform == "square", "waveform: '",
            c.waveform, "' is not allowed; use auto, sine, square");
    require(c.order == 0 || c.order == 2 || c.order == 3, "order must be 2 or 3, not ", c.order);
    within("decimation", c.decimation, 1, c.sample_rate / c.symbol_rate / 2);
    return c;
}

DEEPSPACE_SIMD void take_quadrature(const cf* in, size_t n, cf* out)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        to[2 * i] = from[2 * i + 1], to[2 * i + 1] = 0;
}

// Running sums of `taps` values. `memory` holds the values that came before, newest last.
std::vector<cf> filter_arms(const cf* in, size_t n, size_t taps, std::array<cf, 8>& memory)
{
    std::vector<cf> values(memory.size() + n), arms(n);
    std::copy_n(in, n, std::copy(memory.begin(), memory.end(), values.begin()));
    for (size_t tap = 0; tap < taps; ++tap)
        for (size_t k = 0; k < n; ++k)
            arms[k] += values[memory.size() + k - tap];
    std::copy_n(&values[n], memory.size(), memory.begin());
    return arms;
}

// out[k] = gain times the sum of the k-th `step` values.
DEEPSPACE_SIMD void scaled_sums(const float* in, size_t step, size_t count, float gain, float* out)
{
    const auto sum_by = [&](auto length) {
#pragma omp simd
        for (size_t k = 0; k < count; ++k) {
            float sum = 0;
            for (size_t i = 0; i < length; ++i)
                sum += in[k * length + i];
            out[k] = gain * sum;
        }
    };
    if (step == 1)
        sum_by(std::integral_constant<size_t, 1>());
    else if (step == 2)
        sum_by(std::integral_constant<size_t, 2>());
    else
        sum_by(step);
}

} // namespace

Costas::Costas(const costas_config& c)
    : d_config(checked(c)), d_arms(c.sample_rate, c.symbol_rate),
      d_windows(512 * c.sample_rate / c.symbol_rate,
                std::min(32768 * c.sample_rate / c.symbol_rate + 1, 3e6)),
      d_spurs(c.sample_rate, c.symbol_rate, false)
{
    std::tie(d_low_hz, d_high_hz) = frequency_window(c.sample_rate, c.min_freq_hz, c.max_freq_hz);
    set_bandwidth(c.loop_bandwidth_hz);
    d_config.order = c.order ? c.order : on_subcarrier() ? 2 : 3;
    d_state.motion.freq = c.subcarrier_hz;
}

void Costas::set_bandwidth(double hz)
{
    d_config.loop_bandwidth_hz = within("loop_bandwidth_hz", hz, 0, d_config.symbol_rate / 25);
}

double Costas::bandwidth_for(double line_cn0_hz) const
{
    if (d_config.loop_bandwidth_hz > 0)
        return d_config.loop_bandwidth_hz;
    // The phase variance is a quarter of bandwidth / line_cn0_hz. A subcarrier is the steadier.
    return std::clamp(line_cn0_hz / (on_subcarrier() ? 120 : 30), d_config.symbol_rate * 1e-6,
                      d_config.symbol_rate / (on_subcarrier() ? 500 : 100));
}

size_t Costas::block_length() const
{
    const double wanted =
        lock_energy * d_noise_density / (square(d_amplitude) + 1e-120) * d_config.sample_rate;
    const double length = std::clamp<double>(
        std::max<double>(d_amplitude == 0 ? 0 : wanted, d_spurs.canceller.least_block()),
        d_windows.shortest() / 4.0, d_windows.longest() / 2.0);
    return whole_units(length);
}

size_t Costas::whole_units(size_t length) const
{
    const size_t unit = std::lcm<size_t>(d_arms.length, d_config.decimation);
    return std::max<size_t>(1, length / unit) * unit;
}

const cf* Costas::input(size_t n)
{
    if (!on_subcarrier())
        return d_spurs.canceller.apply(samples(), n, now_s(), d_input);
    d_input.resize(n);
    take_quadrature(samples(), n, d_input.data());
    return d_input.data();
}

std::optional<SquaredLine> Costas::find_near(size_t length, size_t n, double centre_hz,
                                             double reach_hz)
{
    const SquaringSearch squaring{d_config.sample_rate, d_config.symbol_rate, !on_subcarrier()};
    n = std::min(n, 8 * length);
    return squaring.near(input(n), length, n, centre_hz, reach_hz, [&](const Line& line) {
        return 3 * d_config.sample_rate / bandwidth_for(line.cn0_hz());
    });
}

std::optional<SquaredLine> Costas::find_carrier(size_t length, size_t n)
{
    const double rate = d_config.sample_rate, symbols = d_config.symbol_rate;
    const SquaringSearch squaring{rate, symbols, true};
    d_spurs.canceller = d_spurs.suspects(samples(), n, now_s());
    const cf* calmer = input(length);
    const std::vector<cf> rest(calmer, calmer + length);
    const auto tones = find_lines(rest.data(), length, rate, -rate / 2, rate / 2, 4, 0, 6);
    const ToneCanceller steady = d_spurs.canceller;
    // Real samples square to a line at 0 Hz, whatever they hold.
    const bool real =
        std::all_of(samples(), samples() + length, [](cf x) { return x.imag() == 0; });
    const double margin = real ? 0.45 * symbols : 0;
    const double low = real ? std::max(d_low_hz, margin) : d_low_hz,
                 high = std::min(d_high_hz, rate / 2 - margin);
    for (size_t tries = 0; tries <= tones.size(); ++tries) {
        std::optional<SquaredLine> best;
        for (double centre : squaring.humps(input(length), length, low, high))
            if ((best = find_near(length, n, centre, symbols / 3)))
                break;
        if (!best)
            break;
        best = find_near(length, n, best->carrier().freq, symbols / 20).value_or(*best); // centred
        // A bare tone squares to a line too.
        const auto tone = std::find_if(tones.begin(), tones.end(), [&](const Line& line) {
            return std::abs(line.motion.freq - best->carrier().freq) < 3 * rate / length &&
                   square(line.amplitude) > 0.5 * best->line.amplitude;
        });
        if (tone == tones.end()) {
            d_spurs.canceller = steady;
            const bool changed =
                d_spurs.acquit(d_spurs.canceller, best->carrier(), samples(), length, now_s());
            d_spurs.learn(tones, best->carrier(), rest.data(), length, now_s());
            return changed
                       ? find_near(length, n, best->carrier().freq, symbols / 20).value_or(*best)
                       : best;
        }
        d_spurs.canceller.add(as_tone(rest.data(), length, rate, *tone), now_s());
    }
    return std::nullopt;
}

bool Costas::is_outshone(const SquaredLine& found, size_t found_in, size_t n)
{
    const double rate = d_config.sample_rate, reach_hz = d_config.symbol_rate / 3;
    const SquaringSearch squaring{rate, d_config.symbol_rate, true};
    const Glimpse glimpse{found.line.cn0_hz(), rate, found_in};
    return d_windows.outshone(glimpse, found.line.amplitude, n, [&](size_t first, size_t length) {
        const cf* in =
            d_spurs.canceller.predict(samples() + first, length, now_s() + first / rate, d_input);
        const auto line = squaring.detect(in, length, found.carrier().freq, reach_hz);
        return line ? line->amplitude : 0;
    });
}

bool Costas::search(size_t n, bool was_locked)
{
    const double reach_hz = std::min(d_config.symbol_rate / 3, 0.002 * d_config.subcarrier_hz + 1);
    std::optional<SquaredLine> found;
    size_t found_in = 0;
    const auto look = [&](size_t length) {
        return on_subcarrier() ? find_near(length, n, d_config.subcarrier_hz, reach_hz)
                               : find_carrier(length, n);
    };
    d_windows.climb(position(), n, was_locked,
                    [&](size_t length) { return (found = look(found_in = length)).has_value(); });
    if (!found)
        return false;
    const Glimpse glimpse{found->line.cn0_hz(), d_config.sample_rate, found_in};
    if (const size_t length = was_locked ? 0 : glimpse.further(n)) {
        const ToneCanceller tones = d_spurs.canceller;
        if (const auto other = look(length); other && glimpse.yields_to(other->line.cn0_hz()))
            found = other, found_in = length;
        else
            d_spurs.canceller = tones;
    }
    if (!on_subcarrier() && is_outshone(*found, found_in, n))
        return false;
    d_amplitude = found->line.amplitude, d_noise_density = found->line.noise_density;
    // Of the two phases that fit, the nearer to the loop's keeps the polarity.
    Motion motion = found->carrier();
    motion.phase += std::round(2 * (d_state.motion.phase - motion.phase)) / 2;
    if (d_config.order == 2)
        motion.rate = 0;
    if (!was_locked || !agrees(d_state.motion, motion, 0.5 / bandwidth_hz()))
        d_state.motion = motion;
    return true;
}

// A square wave is cos x - cos 3x / 3 + cos 5x / 5 - ...; `third` gets the samples against cos 3x.
void Costas::add_harmonics(const cf* in, size_t first, size_t count, const State& state, float* out,
                           cf* third) const
{
    const double rate = d_config.sample_rate;
    const double measured = std::clamp(-3 * state.third / (state.first + 1e-60), 0.0, 1.0);
    const double squareness = d_config.waveform == "square" ? 1 : measured;
    std::vector<cf> wave(count);
    for (int h = 3; h <= 9 && h * d_config.subcarrier_hz < rate / 2; h += 2) {
        const Motion& m = state.motion;
        oscillate(wave.data(), count, {m.t, h * m.phase, h * m.freq}, first / rate, rate);
        const float weight = (h % 4 == 3 ? -squareness : squareness) / h;
        for (size_t i = 0; i < count; ++i)
            out[i] += weight * in[i].real() * wave[i].real();
        for (size_t i = 0; i < count && h == 3; ++i)
            third[i] = in[i].real() * wave[i].real();
        if (squareness < 0.3)
            break;
    }
}

bool Costas::run(size_t n, bool closed)
{
    const double rate = d_config.sample_rate, bandwidth = bandwidth_hz();
    const cf* in = input(n);
    const size_t length = d_arms.length, taps = d_arms.taps;
    const size_t piece = length * size_t(std::clamp(most_bandwidth_time * rate / bandwidth / length,
                                                    1.0, 1 + 8192.0 / length));
    const bool harmonics =
        on_subcarrier() && d_config.waveform != "sine" && 3 * d_config.subcarrier_hz < rate / 2;
    std::vector<float> data(n), freqs, errors;
    std::vector<cf> still(piece), third(harmonics ? piece : 0), sums(piece / length),
        third_sums(sums.size());

    State state = d_state;
    double in_phase = 0, early = 0;
    for (size_t first = 0; first < n; first += piece) {
        const size_t count = std::min(piece, n - first), dumps = count / length;
        derotate(in + first, still.data(), count, state.motion, first / rate, rate);
        volk_32fc_deinterleave_real_32f(&data[first], still.data(), count);
        integrate_and_dump(still.data(), length, dumps, sums.data());
        if (harmonics) {
            add_harmonics(in + first, first, count, state, &data[first], third.data());
            integrate_and_dump(third.data(), length, dumps, third_sums.data());
        }

        const auto arms = filter_arms(sums.data(), dumps, taps, state.sums);
        cd line;
        for (cf arm : arms)
            line += cd(arm) * cd(arm);
        double with_third = 0;
        if (harmonics) {
            const auto thirds = filter_arms(third_sums.data(), dumps, taps, state.thirds);
            for (size_t k = 0; k < dumps; ++k)
                with_third += double(arms[k].real()) * thirds[k].real();
        }
        if (closed)
            state.first += line.real(), state.third += with_third;
        line /= square(length * taps);
        in_phase += line.real() * length;
        if (2 * first < n)
            early = in_phase / (first + count);
        const double error = closed && dumps ? line.imag() / dumps / d_amplitude / 2 : 0;
        state.motion = state.motion.at((first + count) / rate);
        steer(state.motion, error / two_pi, count / rate, bandwidth, d_config.order);
        if (d_internals) {
            freqs.resize((first + count) / d_config.decimation, state.motion.freq);
            errors.resize(freqs.size(), error);
        }
    }

    if (closed) {
        const double amplitude = in_phase / n;
        // A strong signal that begins late in the block must not pass for a weak one.
        if (!(amplitude > 0.4 * d_amplitude && amplitude < 4 * d_amplitude &&
              early > 0.3 * amplitude && is_even(data)))
            return false;
        d_amplitude += 0.2 * (amplitude - d_amplitude);
    } else {
        state.motion.rate *= 0.98;
    }
    d_spurs.canceller.follow();
    if (closed && !on_subcarrier())
        d_spurs.watch(in, n, now_s(), d_state.motion);
    const size_t step = d_config.decimation;
    const float gain = d_agc.gain(std::sqrt(d_amplitude) * step, closed, d_windows.found_close());
    d_output.samples.resize(n / step);
    scaled_sums(data.data(), step, n / step, gain, d_output.samples.data());
    d_output.freq_hz = std::move(freqs), d_output.phase_error = std::move(errors);
    d_output.status = {(position() + n) / rate, state.motion.freq,
                       4 * square(d_amplitude) / d_noise_density, bandwidth, closed};
    d_state = state;
    d_state.motion = {0, wrap(state.motion.phase), state.motion.freq, state.motion.rate};
    return true;
}

} // namespace gr::deepspace
