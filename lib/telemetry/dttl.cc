#include "telemetry/dttl.h"

#include "dsp/loop_filter.h"
#include "telemetry/clock_search.h"
#include "telemetry/flight_gain.h"

#include <numeric>
#include <utility>

namespace gr::deepspace
{
namespace
{

WindowLadder clock_windows(const dttl_config& c)
{
    const double each =
        positive("sample_rate", c.sample_rate) / positive("symbol_rate", c.symbol_rate);
    require(each >= 2 && each <= 3e4, "there are ", each,
            " samples a symbol; the DTTL needs from 2 to 30000");
    return {512 * each, std::min(131072 * each + 1, 6e6)};
}

// Integrals between any two times, with sample i spread over [i - 1/2, i + 1/2).
class Integral
{
public:
    Integral(const float* samples, int64_t first, int64_t end)
        : d_first(first), d_sums(end - first + 2)
    {
        double sum = 0;
        for (int64_t i = first; i < end; ++i)
            d_sums[i - first + 1] = sum += samples[i];
        d_sums.back() = d_sums[end - first];
    }
    double to(double time) const
    {
        const double at = std::clamp(time + 0.5 - d_first, 0.0, d_sums.size() - 2.0);
        const auto i = int64_t(at);
        return d_sums[i] + (at - i) * (d_sums[i + 1] - d_sums[i]);
    }

private:
    int64_t d_first;
    std::vector<double> d_sums;
};

} // namespace

void Dttl::Moments::blend(const Moments& other, double share)
{
    for (auto field : {&Moments::power, &Moments::noise, &Moments::neighbours, &Moments::quarters,
                       &Moments::clock_noise})
        this->*field += share * (other.*field - this->*field);
    clock += share * (other.clock - clock);
    for (int parity : {0, 1})
        pairs[parity] += share * (other.pairs[parity] - pairs[parity]);
}

Dttl::Dttl(const dttl_config& c) : d_config(c), d_windows(clock_windows(c))
{
    within("window", c.window, 0.01, 1);
    within("order", c.order, 1, 2);
    within("rate_tolerance", c.rate_tolerance, 0, 0.1);
    within("the NCO and TCXO offsets in ppm", c.nco_offset_ppm + c.tcxo_offset_ppm, -1e4, 1e4);
    set_bandwidth(c.loop_bandwidth_hz);
    set_k_sw(c.k_sw);
    d_state.clock = {0, 0.5 / chip_samples(), chip_rate()};
}

void Dttl::set_bandwidth(double hz)
{
    d_config.loop_bandwidth_hz =
        within("loop_bandwidth_hz", hz, 0, most_bandwidth_time * d_config.symbol_rate);
}

void Dttl::set_k_sw(double k_sw)
{
    d_config.k_sw = within("k_sw", k_sw, 0, 16);
}

void Dttl::note_rate(int64_t sample, double symbol_rate, bool bi_phase)
{
    dttl_config changed = d_config;
    changed.symbol_rate = symbol_rate, changed.bi_phase = bi_phase;
    if (symbol_rate <= d_config.sample_rate / 2 && symbol_rate >= d_config.sample_rate / 3e4)
        d_changes.emplace_back(sample, changed);
}

void Dttl::take_notes()
{
    while (d_carrier_levels.size() > 1 && d_carrier_levels[1].first <= position())
        d_carrier_levels.pop_front();
    for (; !d_changes.empty() && d_changes[0].first <= position(); d_changes.pop_front()) {
        const dttl_config& next = d_changes[0].second;
        d_config.symbol_rate = next.symbol_rate, d_config.bi_phase = next.bi_phase;
        d_windows = clock_windows(d_config);
        d_state.clock = {0, 0, chip_rate()};
        d_clock_cn0_hz = 0;
        unlock();
    }
}

void Dttl::note_carrier(int64_t sample, double cn0_hz)
{
    d_carrier_levels.emplace_back(sample, cn0_hz);
}

double Dttl::signal_power() const
{
    const double power =
        is_flight() && chip_samples() >= 8 ? d_mean.quarters : d_mean.power - d_mean.noise;
    return std::max(power, 0.03 * d_mean.power) + 1e-60;
}

double Dttl::chip_esn0() const
{
    return std::max(d_mean.power - d_mean.noise, 1e-3 * d_mean.noise) /
           (2 * d_mean.noise + 1e-6 * d_mean.power + 1e-60);
}

// Eq. A.8, with the factor that it lacks in print, and a window.
double Dttl::slope() const
{
    const double esn0 = std::max(chip_esn0(), 0.02);
    const double density = std::clamp((1 - d_mean.neighbours / signal_power()) / 2, 0.2, 1.0);
    return 2 * density *
           (std::erf(std::sqrt(esn0)) -
            d_config.window * (1 - density) * std::sqrt(esn0 / pi) * std::exp(-esn0));
}

// The hardware infers Es/N0 from the carrier, so a timing error does not lower it.
double Dttl::agc_esn0() const
{
    if (d_config.esn0_db)
        return from_db(*d_config.esn0_db);
    if (!d_carrier_levels.empty() && d_carrier_levels[0].first <= position())
        return d_carrier_levels[0].second * flight_data_to_carrier() / d_config.symbol_rate;
    return chip_esn0() * chips();
}

double Dttl::bandwidth_hz() const
{
    const dttl_config& c = d_config;
    if (is_flight()) // K = 4 B T, for a detector of unit slope
        return flight_gain(c.k_sw, c.agc_halvings, to_db(agc_esn0()), c.symbol_rate) * chip_rate() /
               4;
    if (c.loop_bandwidth_hz > 0)
        return c.loop_bandwidth_hz;
    // A jitter near 0.5% of a chip. Until the loop has heard as much as that takes, it is wider.
    const double settled = std::max(d_clock_cn0_hz / 700, 1e-6 * c.symbol_rate);
    const double heard_s = d_locked_s + 500 / (d_clock_cn0_hz + 1e-9);
    return std::min(std::max(settled, 1.5 / heard_s), c.symbol_rate / 500);
}

size_t Dttl::block_length() const
{
    const double wanted =
        d_clock_cn0_hz > 0 ? lock_energy / d_clock_cn0_hz * d_config.sample_rate : 0;
    return size_t(
        std::clamp<double>(wanted, d_windows.shortest() / 4.0, d_windows.longest() / 4.0));
}

bool Dttl::search(size_t n, bool was_locked)
{
    const double rate = d_config.sample_rate;
    std::optional<Line> found;
    size_t found_in = 0;
    const auto look = [&](size_t length) {
        return find_clock(samples(), length, n, rate, chip_rate(), d_config.rate_tolerance);
    };
    d_windows.climb(position(), n, was_locked,
                    [&](size_t length) { return (found = look(found_in = length)).has_value(); });
    if (!found)
        return false;
    const Glimpse glimpse{found->cn0_hz(), rate, found_in};
    if (const size_t length = was_locked ? 0 : glimpse.further(n))
        if (const auto other = look(length); other && glimpse.yields_to(other->cn0_hz()))
            found = other, found_in = length;
    d_clock_cn0_hz = found->cn0_hz();
    Motion clock = found->motion;
    clock.phase += std::round(d_state.clock.phase - clock.phase); // no symbol is gained or lost
    if (is_flight() || d_config.order == 1)
        clock.freq = chip_rate() * (1 - is_flight() * 1e-6 *
                                            (d_config.nco_offset_ppm + d_config.tcxo_offset_ppm));
    if (!was_locked || !agrees(d_state.clock, clock, block_length() / rate)) {
        d_slipped |= was_locked && std::abs(clock.phase - d_state.clock.phase) > 0.25;
        d_state.clock = clock;
        d_locked_s = d_timing_error = 0;
    }
    const size_t heard = std::min(n, std::max(found_in, 2 * block_length()));
    if (d_config.remove_dc) // filler can hold one level for longer than a block
        find_dc(std::min(n, d_config.randomized ? 2 * block_length()
                                                : std::max(heard, 8 * d_windows.shortest())));
    d_mean = run(heard, 0).moments;
    return true;
}

void Dttl::find_dc(size_t n)
{
    d_state.dc = std::accumulate(samples(), samples() + n, 0.0) / n, d_state.size = 0;
    for (int round = 0; round < 6 && !d_config.randomized; ++round) {
        const State settled = run(n, 0).state;
        d_state.dc = settled.dc, d_state.size = settled.size;
    }
}

Dttl::Pass Dttl::run(size_t n, double bandwidth) const
{
    const double rate = d_config.sample_rate, half_window = d_config.window / 2;
    const Integral integral(samples(), -int64_t(std::min(behind(), margin())),
                            std::min(ahead(), n + margin()));
    const double scale = 1 / std::sqrt(signal_power()), sample_s = 1 / rate;
    const double gain = is_flight() ? 1 : 1 / slope();
    const int order = is_flight() ? 1 : d_config.order;
    const double nominal = (position() / rate) * chip_rate();

    Pass pass{d_state, {}, {}, {}, {}};
    State& s = pass.state;
    Moments& m = pass.moments;
    s.clock = s.clock.at(-s.clock.phase / s.clock.freq); // the edge at which the next chip starts
    s.clock.phase = 0;
    pass.first_s = s.clock.t;
    const auto expected = size_t(n / chip_samples()) + 2;
    pass.chips.reserve(expected), pass.errors.reserve(expected), pass.leads.reserve(expected);
    // A chip belongs to the block that holds its middle.
    for (double length; (length = rate / s.clock.freq, s.clock.t * rate + length / 2 < n - 0.5);) {
        const double edge = s.clock.t * rate;
        const double each = s.clock.freq * sample_s; // one sample's share of the chip
        double at[8]; // from three quarters before the edge to the chip's end
#pragma GCC unroll 8
        for (int q = 0; q < 8; ++q)
            at[q] = integral.to(edge + (q - 3) / 4.0 * length) * each - s.dc * (q / 4.0);
        const double in_phase = at[7] - at[3];
        const double mid_phase =
            (integral.to(edge + half_window * length) - integral.to(edge - half_window * length)) *
                each -
            s.dc * 2 * half_window;
        const int transition = (in_phase > 0) - (s.last > 0);
        // Positive when the loop is late.
        const double error = std::clamp(transition * mid_phase * scale, -20.0, 20.0);

        // The split falls between samples, so that the two halves share no noise.
        const double split = std::floor(edge + length / 2) + 0.5;
        const double share = std::clamp((split - edge) * each, 0.2, 0.8);
        const double early =
            integral.to(edge + share * length) * each - s.dc * (0.75 + share) - at[3];
        m.noise += square(early - share * in_phase) / (share * (1 - share));
        m.power += square(in_phase);
        m.pairs[s.chip & 1] += in_phase * s.last;
        const double skew = square(at[6] - at[2]) - square(at[4] - at[0]);
        m.clock += cd(square(in_phase) - square(at[5] - at[1]), skew);
        m.clock_noise += square(skew);
        for (int q = 0; q < 4; ++q) // a transition takes twice as much from the second lag
            m.quarters +=
                4 * (at[q + 1] - at[q]) * (2 * (at[q + 2] - at[q + 1]) - (at[q + 3] - at[q + 2]));

        pass.chips.push_back(in_phase);
        if (2 * edge < n)
            pass.early_clock = m.clock.real() / pass.chips.size();
        pass.errors.push_back(error);
        pass.leads.push_back(s.chip - nominal - s.clock.t * chip_rate());
        steer(s.clock, gain * error, length * sample_s, bandwidth, order);
        s.clock.freq = std::clamp(s.clock.freq, 0.8 * chip_rate(), 1.2 * chip_rate());
        s.clock.t += (1 - std::clamp(s.clock.phase, -0.5, 0.5)) / s.clock.freq;
        s.clock.phase = 0;
        s.last = in_phase, ++s.chip;
        if (d_config.remove_dc) {
            // Data that are not randomised have a mean of their own, so the decisions come off.
            s.dc += (in_phase - std::copysign(s.size, in_phase)) / 256;
            s.size += d_config.randomized ? 0 : (std::abs(in_phase) - s.size) / 256;
        }
    }
    m.neighbours = m.pairs[0] + m.pairs[1];
    Moments mean;
    mean.blend(m, 1.0 / std::max<size_t>(pass.chips.size(), 1));
    m = mean;
    return pass;
}

void Dttl::watch_for_slips(const Moments& moments)
{
    // The loop cannot see its own slip, but the clock line's phase turns a whole cycle with it.
    d_timing_error += 0.5 * wrap(std::arg(moments.clock) / two_pi - d_timing_error);
    if (std::abs(d_timing_error) > 0.65) {
        d_timing_error -= std::copysign(1.0, d_timing_error);
        d_slipped = true;
    }
}

bool Dttl::attempt(size_t n)
{
    const Pass pass = run(n, bandwidth_hz());
    const Moments& m = pass.moments;
    // The flight receiver and a first-order loop are left to slip, so only the level is tested.
    const bool left_alone = is_flight() || d_config.order == 1;
    // The split symbols' part keeps it the same at any timing error.
    const double ratio = (m.power + m.noise) / (d_mean.power + d_mean.noise);
    const bool level = ratio > 0.4 && ratio < 2.5;
    const double by_chance = 2 * std::sqrt(m.clock_noise / (pass.chips.size() + 1));
    const bool clock = m.clock.real() > std::max(0.25 * std::abs(d_mean.clock), by_chance) &&
                       pass.early_clock > 0.2 * m.clock.real();
    const bool few = pass.chips.size() < 32; // at the very end
    if (!few && !(level && (left_alone || (clock && is_even(pass.chips)))))
        return false;
    if (!few) {
        d_mean.blend(m, is_flight() ? 0.02 : 0.1);
        watch_for_slips(m);
        const double measured = std::norm(d_mean.clock) / (2 * d_mean.clock_noise + 1e-120);
        d_clock_cn0_hz += 0.1 * (measured * chip_rate() - d_clock_cn0_hz);
    }
    d_locked_s += n / d_config.sample_rate;
    emit(pass, n, true);
    return true;
}

void Dttl::emit(const Pass& pass, size_t n, bool locked)
{
    DttlOutput& out = d_output;
    out.symbols.clear(), out.errors.clear(), out.leads.clear();
    // The halves of a bi-phase symbol always differ; halves of neighbouring ones only sometimes.
    const double doubt = d_mean.pairs[d_pairing] - d_mean.pairs[1 - d_pairing];
    if (d_config.bi_phase &&
        doubt > (d_locked_s > n / d_config.sample_rate ? 0.15 : 0) * signal_power()) {
        d_pairing = 1 - d_pairing;
        d_slipped |= d_locked_s > n / d_config.sample_rate;
    }
    d_level = std::max(pass.moments.power, locked ? 0.7 * d_level + 0.3 * pass.moments.power : 0);
    const float scale = 1 / std::sqrt(chips() * d_level + 1e-60);
    const double chip_s = 1 / pass.state.clock.freq;
    for (size_t i = 0; i < pass.chips.size(); ++i) {
        const float half = std::exchange(d_half, pass.chips[i]);
        if (d_config.bi_phase && int((d_state.chip + i) & 1) != d_pairing)
            continue;
        if (out.symbols.empty())
            out.first_s = d_config.first_sample_s + position() / d_config.sample_rate +
                          pass.first_s + (i + 1.0 - chips()) * chip_s;
        out.symbols.push_back(scale * (d_config.bi_phase ? half - d_half : d_half));
        out.errors.push_back(locked ? pass.errors[i] / chips() : 0);
        out.leads.push_back(pass.leads[i] / chips());
    }
    out.period_s = chips() * chip_s;
    out.esn0 = is_flight() ? agc_esn0() : chip_esn0() * chips();
    out.bandwidth_hz = bandwidth_hz();
    out.locked = locked;
    out.slipped = std::exchange(d_slipped, false);
    d_state = pass.state;
    d_state.clock = d_state.clock.at(n / d_config.sample_rate);
    d_state.clock.t = 0;
}

} // namespace gr::deepspace
