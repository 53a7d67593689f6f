#include "demodulation/demodulator.h"

#include "acquisition/chirp_search.h"
#include "demodulation/modulation.h"
#include "demodulation/subcarrier_loop.h"
#include "dsp/loop_filter.h"

#include <numeric>

namespace gr::deepspace
{
namespace
{

using Kind = CarrierAcquirer::Kind;

// At the DTTL. Fewer lose more than 0.05 dB at the chips' edges, and the flight loop needs more to
// follow its S-curve.
constexpr double samples_a_chip = 16, samples_a_chip_in_flight = 32;
// In chip rates, either side: a rectangular pulse has 0.05 dB beyond the channel's edge.
constexpr double pulse_half_band = 7;
// No oscillator needs more, and a wider loop is updated too often to vectorise.
constexpr double widest_pll_hz = 300, widest_costas_hz = 1000;
constexpr double clock_tolerance = 0.03; // of the symbol rate; a sound card can be 2% out
constexpr size_t piece_samples = 1 << 14;

CarrierAcquirer acquirer_for(Kind kind, double sample_rate, double symbol_rate,
                             std::optional<double> min_hz, std::optional<double> max_hz)
{
    const auto [low, high] =
        frequency_window(within("sample_rate", sample_rate, 1, 1e9), min_hz, max_hz);
    return {kind, sample_rate, positive("symbol_rate", symbol_rate), low, high};
}

// Writes gain times every second float, each followed by `stride` - 1 zeros.
template <size_t stride>
DEEPSPACE_SIMD void take_part(const float* parts, size_t n, float gain, float* out)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i) {
        out[stride * i] = gain * parts[2 * i];
        if constexpr (stride == 2)
            out[2 * i + 1] = 0;
    }
}

// Shaped pulses fit into fewer than two samples each, but their square, which the loops need, does
// not.
bool needs_doubling(const demodulator_config& c)
{
    return modulation_named(c.modulation).bits_a_pulse() == 2 && c.sample_rate < c.symbol_rate;
}

demodulator_config doubled(demodulator_config c)
{
    std::tie(c.min_freq_hz, c.max_freq_hz) =
        frequency_window(c.sample_rate, c.min_freq_hz, c.max_freq_hz);
    c.sample_rate *= 2;
    return c;
}

} // namespace

Demodulator::Demodulator(const demodulator_config& c)
    : Demodulator(needs_doubling(c) ? doubled(c) : c, needs_doubling(c))
{
}

Demodulator::Demodulator(const demodulator_config& c, bool doubles_rate)
    : d_conditioner(c.sample_rate)
{
    if (doubles_rate)
        d_doubler.emplace();
    const Modulation& m = modulation_named(c.modulation);
    const double chip_rate = positive("symbol_rate", c.symbol_rate) * m.chips / m.bits_a_pulse();
    const double subcarrier_hz = m.subcarrier ? positive("subcarrier_hz", c.subcarrier_hz) : 0;
    d_in_quadrature = m.data_in_quadrature();
    double rate = c.sample_rate, first_s = 0;
    const auto follow = [&](const CarrierLoop& loop) {
        first_s += loop.channel().time_of(0), rate = loop.channel().rate();
    };

    const bool residual = m.carrier == Modulation::Carrier::residual;
    if (residual ? !c.coherent : m.carrier == Modulation::Carrier::suppressed) {
        const int harmonics =
            c.subcarrier_waveform == "sine" ? 1 : SubcarrierLoop::highest_harmonic;
        CarrierLoopSettings s{
            acquirer_for(residual ? Kind::residual : Kind::suppressed, rate, c.symbol_rate,
                         c.min_freq_hz, c.max_freq_hz),
            Channeliser::low_pass(rate, harmonics * subcarrier_hz + pulse_half_band * chip_rate),
            c.k_sw > 0 && residual ? 2 : 3,
            std::min(m.widest_carrier_loop * std::max(c.symbol_rate, subcarrier_hz),
                     residual ? widest_pll_hz : widest_costas_hz),
            c.search_budget};
        // An offset modulation's band edge is about half as wide as its main lobe.
        s.acquirer.edge_hz = m.keying == Keying::offset ? chip_rate / 2 : 0;
        s.acquirer.symbol_rate =
            m.keying == Keying::offset ? chip_rate / 2 : c.symbol_rate / m.bits_a_pulse();
        s.acquirer.line_order = m.keying == Keying::quadrature ? 4 : 2;
        s.chip_rate = residual && !m.subcarrier ? chip_rate : 0;
        s.acquirer.half_band_hz = subcarrier_hz + chip_rate;
        add_carrier(s, residual ? c.carrier_bandwidth_hz : c.costas_bandwidth_hz,
                    residual ? "carrier_bandwidth_hz" : "costas_bandwidth_hz");
        follow(*d_carrier);
    }
    if (m.discriminated) {
        const auto [low, high] = frequency_window(rate, c.min_freq_hz, c.max_freq_hz);
        d_discriminator.emplace(rate, c.symbol_rate, low, high);
        first_s = d_discriminator->first_s(), rate = d_discriminator->rate();
    }
    const auto decimation =
        m.discriminated
            ? 1
            : size_t(std::max(1.0, rate / chip_rate /
                                       (c.k_sw > 0 ? samples_a_chip_in_flight : samples_a_chip)));
    if (m.subcarrier) {
        d_subcarrier =
            std::make_unique<SubcarrierLoop>(d_quadrature, rate, c.symbol_rate, subcarrier_hz,
                                             c.subcarrier_waveform, decimation, 2, c.search_budget);
        d_subcarrier->set_bandwidth(c.costas_bandwidth_hz, "costas_bandwidth_hz");
        follow(*d_subcarrier);
    }
    if (m.keying == Keying::binary && m.carrier != Modulation::Carrier::none)
        d_constellation =
            std::make_unique<Constellation>(rate, first_s, m.chips == 2, residual && !m.subcarrier);
    if (!m.subcarrier) {
        d_dump = decimation;
        first_s += (decimation - 1) / 2.0 / rate, rate /= decimation;
    }

    dttl_config clock;
    clock.sample_rate = rate, clock.symbol_rate = c.symbol_rate, clock.first_sample_s = first_s;
    clock.bi_phase = m.chips == 2;
    clock.rate_tolerance = clock_tolerance;
    clock.window = c.k_sw > 0 ? 1 : 0.5;
    clock.loop_bandwidth_hz = c.symbol_bandwidth_hz;
    clock.remove_dc = m.carrier == Modulation::Carrier::none;
    clock.remove_tones = clock.remove_dc && !m.discriminated;
    clock.randomized = c.randomized, clock.k_sw = c.k_sw;
    if (m.carrier == Modulation::Carrier::suppressed)
        add_matched_clock(clock, c);
    else
        add_clock(clock, c.search_budget, "symbol_bandwidth_hz");
}

void Demodulator::add_matched_clock(dttl_config clock, const demodulator_config& c)
{
    const Modulation& m = modulation_named(c.modulation);
    std::optional<Pulse> pulse;
    if (m.gaussian)
        pulse = {Pulse::Shape::laurent, within("bt", c.bt, 0.2, 2)};
    else if (c.rolloff != 0)
        pulse = {Pulse::Shape::root_raised_cosine, within("rolloff", c.rolloff, 0.05, 1)};
    else if (c.k_sw > 0)
        pulse = Pulse();
    d_parts = m.bits_a_pulse();
    clock.symbol_rate /= m.keying == Keying::quadrature ? 2 : 1;
    clock.loop_bandwidth_hz = 0;
    d_clock = std::make_unique<MatchedLoop>(d_data, clock, m.keying, pulse, c.search_budget);
    d_clock->set_bandwidth(c.symbol_bandwidth_hz, "symbol_bandwidth_hz");
}

Demodulator::Demodulator(const pll_config& c) : d_conditioner(c.sample_rate)
{
    add_carrier(
        {acquirer_for(Kind::residual, c.sample_rate, c.symbol_rate, c.min_freq_hz, c.max_freq_hz),
         Channeliser::dump(c.sample_rate, 1), c.order,
         positive("max_bandwidth_hz", c.max_bandwidth_hz)},
        c.loop_bandwidth_hz, "loop_bandwidth_hz");
}

Demodulator::Demodulator(const costas_config& c) : d_conditioner(c.sample_rate)
{
    require(positive("symbol_rate", c.symbol_rate) <= c.sample_rate / 2, "a symbol rate of ",
            c.symbol_rate, " needs a sample rate of at least twice that, not ", c.sample_rate);
    require(c.order == 0 || c.order == 2 || c.order == 3, "order must be 2 or 3, not ", c.order);
    const size_t decimation =
        within("decimation", c.decimation, 1, c.sample_rate / c.symbol_rate / 2);
    const auto acquirer =
        acquirer_for(Kind::suppressed, c.sample_rate, c.symbol_rate, c.min_freq_hz, c.max_freq_hz);
    if (within("subcarrier_hz", c.subcarrier_hz, 0, 1e10) == 0) {
        add_carrier({acquirer, Channeliser::dump(c.sample_rate, decimation), c.order ? c.order : 3,
                     std::min(modulation_named("bpsk").widest_carrier_loop * c.symbol_rate,
                              widest_costas_hz)},
                    c.loop_bandwidth_hz, "loop_bandwidth_hz");
        return;
    }
    d_in_quadrature = true;
    d_subcarrier = std::make_unique<SubcarrierLoop>(d_quadrature, c.sample_rate, c.symbol_rate,
                                                    c.subcarrier_hz, c.waveform, decimation,
                                                    c.order ? c.order : 2, 1);
    d_subcarrier->set_bandwidth(c.loop_bandwidth_hz);
}

Demodulator::Demodulator(const dttl_config& c) : d_conditioner(c.sample_rate)
{
    add_clock(c, 1, "loop_bandwidth_hz");
}

void Demodulator::push(const cf* samples, size_t n)
{
    if (!d_doubler)
        return d_conditioner.push(samples, n);
    d_doubled.clear();
    d_doubler->push(samples, n, 0.5, d_doubled);
    d_conditioner.push(d_doubled.data(), d_doubled.size());
}

void Demodulator::finish()
{
    if (d_doubler) {
        d_doubled.clear();
        d_doubler->finish(0.5, d_doubled);
        d_conditioner.push(d_doubled.data(), d_doubled.size());
        d_doubler.reset();
    }
    d_conditioner.finish();
}

void Demodulator::add_carrier(const CarrierLoopSettings& settings, double bandwidth_hz,
                              const char* name)
{
    CarrierLoopSettings s = settings;
    s.widest_bandwidth_hz = std::min(s.widest_bandwidth_hz, most_bandwidth_time * s.channel.rate());
    if (s.acquirer.kind == Kind::residual)
        d_carrier = std::make_unique<ResidualCarrierLoop>(d_conditioner.output(), s);
    else
        d_carrier = std::make_unique<CostasLoop>(d_conditioner.output(), s);
    d_carrier->set_bandwidth(bandwidth_hz, name);
}

void Demodulator::add_clock(const dttl_config& config, double search_budget, const char* name)
{
    dttl_config c = config;
    c.loop_bandwidth_hz = 0;
    d_clock = std::make_unique<Dttl>(d_data, c, search_budget);
    d_clock->set_bandwidth(config.loop_bandwidth_hz, name);
    d_data_rate = c.sample_rate;
    if (c.remove_tones)
        d_hum.emplace(c.sample_rate, c.symbol_rate, c.randomized);
    if (c.remove_tones && c.randomized && !c.bi_phase && c.k_sw == 0)
        d_equaliser.emplace(ClockAcquirer{c.sample_rate, c.symbol_rate, c.rate_tolerance});
}

std::vector<Synchroniser*> Demodulator::loops() const
{
    std::vector<Synchroniser*> all{d_carrier.get(), d_subcarrier.get(), d_clock.get()};
    all.erase(std::remove(all.begin(), all.end(), nullptr), all.end());
    return all;
}

double Demodulator::revisit_s() const
{
    double longest = 0;
    for (const Synchroniser* loop : loops())
        longest = std::max(longest, loop->revisit_s());
    return longest;
}

double Demodulator::replay_s() const
{
    return loops().front()->replay_s();
}

void Demodulator::start_track(double interval_s, double origin_s)
{
    if (d_carrier && d_clock)
        d_track.emplace(interval_s, origin_s);
}

void Demodulator::search_again()
{
    for (Synchroniser* loop : loops())
        loop->drop();
}

void Demodulator::set_window(double low_hz, double high_hz)
{
    if (d_carrier)
        d_carrier->set_window(low_hz, high_hz);
    if (d_discriminator)
        d_discriminator->set_window(low_hz, high_hz);
}

// Hands the axis that holds the data to the subcarrier's loop, or to the clock's.
void Demodulator::pass_on(const cf* samples, size_t n, float gain, bool from_subcarrier)
{
    const float* parts =
        reinterpret_cast<const float*>(samples) + (d_in_quadrature && !from_subcarrier);
    if (d_subcarrier && !from_subcarrier) {
        d_quadrature.store(n, [&](size_t done, cf* out, size_t count) {
            take_part<2>(parts + 2 * done, count, gain, reinterpret_cast<float*>(out));
        });
        return d_quadrature.release(d_quadrature.stored());
    }
    if (!d_clock)
        return;
    if (d_constellation)
        d_constellation->add(samples, n, gain);
    History<float>& data = d_hum ? d_hum->input() : d_data;
    if (d_dump == 1) {
        data.store(n * d_parts, [&](size_t done, float* out, size_t count) {
            if (d_parts == 1)
                take_part<1>(parts + 2 * done, count, gain, out);
            else
                std::transform(parts + done, parts + done + count, out,
                               [=](float x) { return gain * x; });
        });
        return data.release(data.stored());
    }
    d_real.clear();
    for (size_t i = 0, count; i < n; i += count) {
        count = std::min(n - i, d_dump - d_dumped);
        d_dumped = (d_dumped + count) % d_dump;
        for (size_t part = 0; part < d_parts; ++part) {
            for (size_t k = i; k < i + count; ++k)
                d_partial[part] += gain * parts[2 * k + part];
            if (d_dumped == 0)
                d_real.push_back(std::exchange(d_partial[part], 0) / d_dump);
        }
    }
    data.append(d_real.data(), d_real.size());
}

// Without a carrier loop, the conditioned samples go straight on.
bool Demodulator::read_input()
{
    History<cf>& input = d_conditioner.output();
    if (d_discriminator)
        return d_discriminator->step(input, d_data);
    const size_t n = std::min<int64_t>(input.end() - input.begin(), piece_samples);
    input.each_span(input.begin(), n, [&](size_t, const cf* samples, size_t count) {
        pass_on(samples, count, 1, false);
    });
    input.forget_before(input.begin() + n);
    return n > 0;
}

Demodulator::Stage Demodulator::step()
{
    if (d_clock && d_clock->step()) {
        if (d_carrier && d_clock->status().locked) {
            if (d_carrier->lacks_data())
                d_carrier->doubt();
            else
                d_carrier->confirm(d_clock->status().t);
        }
        if (d_track)
            d_track->add(*d_clock);
        return Stage::clock;
    }
    if (auto window = d_hum ? d_hum->step() : std::vector<float>(); !window.empty()) {
        if (d_equaliser)
            d_equaliser->correct(window);
        d_data.append(window.data(), window.size());
        return Stage::between;
    }
    if (d_subcarrier && d_subcarrier->step()) {
        const auto& out = d_subcarrier->output();
        pass_on(out.samples.data(), out.samples.size(), out.gain, true);
        return Stage::subcarrier;
    }
    if (d_carrier && d_carrier->step()) {
        const auto& out = d_carrier->output();
        if (const LoopStatus& s = d_carrier->status(); d_clock && d_in_quadrature && s.locked)
            d_clock->flight().note_carrier(
                std::llround((s.t - out.samples.size() / d_carrier->channel().rate()) *
                             d_data_rate),
                s.cn0_hz);
        pass_on(out.samples.data(), out.samples.size(), out.gain, false);
        if (d_track)
            d_track->add(*d_carrier);
        return Stage::carrier;
    }
    if (!d_carrier && read_input())
        return Stage::between;

    // Every stage is drained, so the end of the stream moves on by one.
    const auto close = [](auto& history) { return !history.closed() && (history.close(), true); };
    const bool moved = d_conditioner.output().closed() &&
                       (close(d_quadrature) || (d_hum && close(d_hum->input())) || close(d_data));
    if (d_track && !moved && d_data.closed())
        d_track->finish();
    return moved ? Stage::between : Stage::none;
}

} // namespace gr::deepspace
