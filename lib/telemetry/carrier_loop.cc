#include "telemetry/carrier_loop.h"

#include "dsp/loop_filter.h"

#include <utility>

namespace gr::deepspace
{
namespace
{

std::vector<Line> carrier_lines(const cf* in, size_t n, double rate, double low_hz, double high_hz)
{
    return find_lines(in, n, rate, low_hz, high_hz, 8, 3000, 6);
}

double greatest_amplitude(const std::vector<Line>& lines)
{
    double most = 0;
    for (const Line& line : lines)
        most = std::max(most, line.amplitude);
    return most;
}

} // namespace

WindowLadder carrier_windows(double sample_rate, double symbol_rate)
{
    const double shortest_s = std::clamp(1000 / positive("symbol_rate", symbol_rate), 0.02, 2.0);
    return {std::max(256.0, shortest_s * within("sample_rate", sample_rate, 1, 1e9)),
            std::clamp(std::min(16 * shortest_s, 32.0) * sample_rate, 256.0, 2.5e6) + 1};
}

// A loop that keeps up leaves errors whose sums are smaller than white noise would make them.
void CarrierLoop::Stress::add(double error, double bandwidth_time)
{
    sum += error, energy += square(error), time += bandwidth_time;
    if (time < 0.5)
        return;
    const double excess = square(sum) / (energy + 1e-30) - 1.2;
    widening = std::clamp(widening * std::exp(std::min(0.03 * excess, 0.25)), 1.0, 20.0);
    sum = energy = time = 0;
}

CarrierLoop::CarrierLoop(const pll_config& c)
    : d_config(c), d_windows(carrier_windows(c.sample_rate, c.symbol_rate)),
      d_spurs(c.sample_rate, c.symbol_rate, true)
{
    std::tie(d_low_hz, d_high_hz) = frequency_window(c.sample_rate, c.min_freq_hz, c.max_freq_hz);
    within("order", c.order, 2, 3);
    positive("max_bandwidth_hz", c.max_bandwidth_hz);
    set_bandwidth(c.loop_bandwidth_hz);
}

void CarrierLoop::set_bandwidth(double hz)
{
    d_config.loop_bandwidth_hz =
        within("loop_bandwidth_hz", hz, 0, most_bandwidth_time * d_config.sample_rate);
}

double CarrierLoop::bandwidth_hz() const
{
    if (d_config.loop_bandwidth_hz > 0)
        return d_config.loop_bandwidth_hz;
    const double cn0_hz = square(d_amplitude) / d_noise_density;
    return std::min(
        {std::clamp(carrier_bandwidth(cn0_hz) * d_stress.widening, 0.01, 0.01 + cn0_hz / 15),
         d_config.max_bandwidth_hz, most_bandwidth_time * d_config.sample_rate});
}

size_t CarrierLoop::block_length() const
{
    const double wanted =
        lock_energy * d_noise_density / (square(d_amplitude) + 1e-60) * d_config.sample_rate;
    return d_amplitude == 0 ? d_windows.shortest() / 2
                            : size_t(std::clamp<double>(
                                  std::max<double>(wanted, d_spurs.canceller.least_block()),
                                  d_windows.shortest() / 4.0, d_windows.longest()));
}

std::optional<CarrierLoop::Sighting> CarrierLoop::look(size_t length, size_t n,
                                                       const ToneCanceller& tones)
{
    const double rate = d_config.sample_rate;
    double low = d_low_hz, high = d_high_hz;
    if (d_hint_hz && std::abs(*d_hint_hz) < rate / 2) {
        const double reach = 32 * rate / d_windows.shortest();
        low = *d_hint_hz - reach, high = *d_hint_hz + reach;
    }
    n = std::min(n, 4 * length);
    const cf* in = tones.predict(samples(), n, now_s(), d_cleaned);
    const auto lines = carrier_lines(in, length, rate, low, high);
    if (lines.empty())
        return std::nullopt;
    return Sighting{choose_carrier(lines, in, n, length, rate), lines, length, tones};
}

std::optional<CarrierLoop::Sighting>
CarrierLoop::climb(size_t n, bool urgent, const ToneCanceller& tones, WindowLadder& windows)
{
    std::optional<Sighting> best;
    windows.climb(position(), n, urgent, [&](size_t length) {
        if (auto found = look(length, n, tones))
            best = std::move(found);
        return best && best->choice.verified;
    });
    return best;
}

// Only data can show that what is left is the carrier, and that none of the tones was.
std::optional<CarrierLoop::Sighting> CarrierLoop::behind_tones(size_t n, bool urgent,
                                                               const ToneCanceller& tones)
{
    if (tones.empty())
        return std::nullopt;
    WindowLadder windows = d_windows;
    auto found = climb(n, urgent, tones, windows);
    if (found && found->choice.verified &&
        d_spurs.acquit(found->tones, found->choice.line.motion, samples(), found->found_in,
                       now_s()))
        found = look(found->found_in, n, found->tones);
    if (!found || !found->choice.verified)
        return std::nullopt;
    d_windows = windows;
    return found;
}

bool CarrierLoop::is_outshone(const Sighting& found, size_t n)
{
    const double rate = d_config.sample_rate;
    const Glimpse glimpse{found.choice.line.cn0_hz(), rate, found.found_in};
    return d_windows.outshone(
        glimpse, greatest_amplitude(found.lines), n, [&](size_t first, size_t length) {
            const cf* in =
                found.tones.predict(samples() + first, length, now_s() + first / rate, d_cleaned);
            return greatest_amplitude(carrier_lines(in, length, rate, d_low_hz, d_high_hz));
        });
}

// A carrier shows in a shorter window than its data need to verify it.
bool CarrierLoop::has_begun(const Sighting& found, size_t n)
{
    const size_t length = std::min(n, d_windows.shortest());
    const double middle_s = length / d_config.sample_rate / 2,
                 freq_hz = found.choice.line.motion.at(middle_s).freq;
    const cf* in = found.tones.predict(samples(), length, now_s(), d_cleaned);
    const auto near = carrier_lines(in, length, d_config.sample_rate, d_low_hz, d_high_hz);
    return std::any_of(near.begin(), near.end(), [&](const Line& line) {
        return std::abs(line.motion.at(middle_s).freq - freq_hz) < 1 / middle_s;
    });
}

bool CarrierLoop::search(size_t n, bool was_locked)
{
    const bool review = was_locked && wants_review();
    auto found = was_locked && d_verified ? behind_tones(n, true, d_spurs.canceller) : std::nullopt;
    if (!found)
        found = behind_tones(n, was_locked, d_spurs.suspects(samples(), n, now_s()));
    if (!found)
        found = climb(n, was_locked, d_spurs.none(), d_windows);
    const bool hinted = std::exchange(d_hint_hz, std::nullopt).has_value();
    d_review_at = position() + d_windows.longest() / 2;
    if (!found)
        return false;
    const Glimpse glimpse{found->choice.line.cn0_hz(), d_config.sample_rate, found->found_in};
    if (const size_t length = was_locked ? 0 : glimpse.further(n))
        if (auto other = look(length, n, found->tones);
            other && other->choice.verified && glimpse.yields_to(other->choice.line.cn0_hz()))
            found = std::move(other);
    if (!hinted && is_outshone(*found, n))
        return false;
    const CarrierChoice& best = found->choice;
    if (best.verified)
        d_expected_by = position() + found->found_in;
    else if (best.spur && position() < d_expected_by)
        return false; // a true carrier lies just ahead
    if (review && !best.verified && !(d_spur && !best.spur))
        return true; // nothing better than what is held
    d_begun = d_windows.found_close() || (!was_locked && best.verified && has_begun(*found, n));
    d_spurs.canceller = found->tones;
    d_spurs.learn(found->lines, best.line.motion,
                  found->tones.predict(samples(), found->found_in, now_s(), d_cleaned),
                  found->found_in, now_s());
    start(best, found->found_in, n, was_locked);
    return true;
}

void CarrierLoop::start(const CarrierChoice& choice, size_t found_in, size_t n, bool was_locked)
{
    const double rate = d_config.sample_rate;
    d_verified = choice.verified, d_spur = choice.spur;
    d_amplitude = choice.line.amplitude, d_noise_density = choice.line.noise_density;
    // A fit over a few of the loop's time constants is as good as the loop itself.
    n = std::clamp<size_t>(4 * rate / bandwidth_hz(), std::min(n, d_windows.shortest()), n);
    const cf* in = d_spurs.canceller.apply(samples(), n, now_s(), d_cleaned, choice.line.motion);
    const Line line = polish(in, n, found_in, rate, choice.line, true);
    d_amplitude = std::max(line.amplitude, d_amplitude / 2);
    if (was_locked && agrees(d_motion, line.motion, 0.5 / bandwidth_hz()))
        return;
    d_motion = line.motion;
    d_thermal_count = 0;
    if (d_config.order == 2)
        d_motion.rate = 0;
}

bool CarrierLoop::run(size_t n, bool closed)
{
    const double rate = d_config.sample_rate, bandwidth = bandwidth_hz();
    const cf* in = d_spurs.canceller.apply(samples(), n, now_s(), d_cleaned, d_motion);
    const size_t pieces = closed ? std::min(n, std::max<size_t>(8, std::ceil(n * bandwidth / rate /
                                                                             most_bandwidth_time)))
                                 : 1;
    d_output.samples.resize(n);
    d_output.freq_hz.clear(), d_output.phase_error.clear();

    Motion motion = d_motion;
    Stress stress = d_stress;
    double in_phase = 0, early = 0, scatter = 0, last = 0;
    for (size_t p = 0; p < pieces; ++p) {
        const size_t first = p * n / pieces, count = (p + 1) * n / pieces - first;
        cf* out = &d_output.samples[first];
        derotate(in + first, out, count, motion, first / rate, rate);
        cf sum;
        integrate_and_dump(out, count, 1, &sum);
        const cd mean = cd(sum) / double(count);
        const double error = closed ? mean.imag() / d_amplitude : 0;
        motion = motion.at((first + count) / rate);
        steer(motion, error / two_pi, count / rate, bandwidth, d_config.order);
        if (closed)
            stress.add(error, bandwidth * count / rate);
        in_phase += sum.real();
        if (2 * first < n)
            early = in_phase / (first + count);
        scatter += p ? square(mean.real() - last) * count / rate : 0;
        last = mean.real();
        if (d_internals) {
            d_output.freq_hz.resize(first + count, motion.freq);
            d_output.phase_error.resize(first + count, error);
        }
    }

    if (closed) {
        const double amplitude = in_phase / n;
        // A strong signal that begins late in the block must not pass for a weak one.
        if (!(amplitude > 0.55 * d_amplitude && amplitude < 2.5 * d_amplitude &&
              early > 0.3 * amplitude))
            return false;
        d_amplitude += 0.2 * (amplitude - d_amplitude);
        d_thermal_count = std::min(d_thermal_count + pieces - 1, 8000.0);
        d_thermal_density += (scatter - (pieces - 1) * d_thermal_density) /
                             std::max<double>(d_thermal_count, std::max<size_t>(pieces - 1, 1));
    } else {
        motion.rate *= 0.98; // a long silence does not carry the oscillator away
    }
    d_spurs.canceller.follow();
    if (closed && d_verified)
        d_spurs.watch(in, n, now_s(), d_motion);
    const float gain = d_agc.gain(d_amplitude, closed, d_begun);
    for (cf& sample : d_output.samples)
        sample *= gain;
    d_output.status = {(position() + n) / rate, motion.freq,
                       square(d_amplitude) /
                           (d_thermal_density + 1e-12 * square(d_amplitude) + 1e-60),
                       bandwidth, closed && !d_spur};
    d_stress = stress;
    d_motion = {0, wrap(motion.phase), motion.freq, motion.rate};
    return true;
}

} // namespace gr::deepspace
