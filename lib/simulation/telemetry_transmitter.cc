#include "simulation/telemetry_transmitter.h"

#include "dsp/noise.h"
#include "simulation/adc.h"

namespace gr::deepspace
{

TelemetryTransmitter::TelemetryTransmitter(const telemetry_signal& s)
    : d_signal(s), d_doppler(s.times_s, s.freqs_hz),
      d_level(s.level_times_s, s.esn0_db, "the Es/N0 table"),
      d_chips(s.modulation == "pcm/pm/bi-phase" ? 2 : 1), d_clock_s(-s.delay_s),
      d_total(std::llround(within("duration_s", s.duration_s, 0, 1e9) *
                           within("sample_rate", s.sample_rate, 1, 1e9)))
{
    require(!s.symbols.empty(), "there are no symbols to send");
    const Modulation& modulation = modulation_named(s.modulation);
    require(positive("symbol_rate", s.symbol_rate) / modulation.bits_a_pulse() <=
                    s.sample_rate / 2 &&
                s.subcarrier_hz < s.sample_rate / 2,
            "a sample rate of ", s.sample_rate, " is too low for this link");
    within("adc_bits", s.adc_bits, 0, 16);
    set_clock_ppm(s.clock_ppm);
    const double index = within("mod_index_rad", s.mod_index_rad, 0.01, 2.3);
    const bool suppressed = modulation.carrier != Modulation::Carrier::residual;
    if (Shaper::is_needed(s))
        d_shaper.emplace(s);
    d_carrier = suppressed ? 0 : std::cos(index);
    d_data = suppressed ? 1 : std::sin(index);
    d_data_power = square(d_data);
    if (s.modulation != "pcm/psk/pm")
        return;
    positive("subcarrier_hz", s.subcarrier_hz);
    for (int h = 1; h <= (s.square_subcarrier ? 15 : 5) && h * s.subcarrier_hz < s.sample_rate / 2;
         ++h)
        if (!s.square_subcarrier)
            d_harmonics.push_back({h, 2 * std::cyl_bessel_j(h, index)});
        else if (h % 2)
            d_harmonics.push_back({h, 4 / pi / h * d_data});
    if (!s.square_subcarrier) { // as in Popken's Eq. 7, the data power is the fundamental's
        d_carrier = std::cyl_bessel_j(0, index);
        d_data_power = 2 * square(std::cyl_bessel_j(1, index));
    }
}

float TelemetryTransmitter::chip(int64_t index) const
{
    if (index < 0)
        return 0;
    const float symbol = d_signal.symbols[index / d_chips % d_signal.symbols.size()];
    return index % d_chips ? -symbol : symbol;
}

void TelemetryTransmitter::modulate(cf* out, size_t n, double speed)
{
    const telemetry_signal& s = d_signal;
    const double chip_rate = s.symbol_rate * d_chips, step = chip_rate * speed / s.sample_rate;
    if (d_shaper) {
        d_shaper->write(out, n, d_clock_s * chip_rate, step);
        d_clock_s += n * speed / s.sample_rate;
        return;
    }
    std::vector<float> data(n);
    const double start = d_clock_s * chip_rate + step / 2; // the end of sample 0's time
    auto index = int64_t(std::floor(start - step));
    float now = chip(index);
    for (size_t i = 0; i < n; ++i) {
        const double over = start + i * step - (index + 1);
        data[i] = now;
        if (over > 0) {
            now = chip(++index);
            data[i] += (now - data[i]) * std::min(over / step, 1.0);
        }
        out[i] = index < 0 ? 0 : d_carrier;
    }
    if (d_harmonics.empty())
        for (size_t i = 0; i < n; ++i)
            out[i] += d_carrier == 0 ? cf(data[i]) : cf(0, d_data * data[i]);
    std::vector<cf> wave(n);
    for (const auto& [h, size] : d_harmonics) {
        const double freq = h * s.subcarrier_hz;
        oscillate(wave.data(), n, {0, freq * d_clock_s, freq * speed}, 0, s.sample_rate);
        for (size_t i = 0; i < n; ++i)
            out[i] += float(size) * (h % 2 ? cf(0, data[i] * wave[i].imag())
                                           : cf(start + i * step > 0 ? wave[i].real() : 0));
    }
    d_clock_s += n * speed / s.sample_rate;
}

std::vector<cf> TelemetryTransmitter::next()
{
    const telemetry_signal& s = d_signal;
    const size_t n =
        std::min<int64_t>(std::clamp(s.sample_rate / 100, 16.0, 8192.0), d_total - d_next);
    std::vector<cf> samples(n);
    const double t = (d_next + n / 2) / s.sample_rate;
    const double doppler =
        s.radio_freq_hz > 0 ? (d_doppler.at(t).freq - d_doppler.at(0).freq) / s.radio_freq_hz : 0;
    modulate(samples.data(), n, 1 + 1e-6 * s.clock_ppm + doppler);
    const double power = from_db(d_level.at(t)) * s.symbol_rate / s.sample_rate / d_data_power;
    const cf scale(std::sqrt(power) * (s.modulation == "baseband"
                                           ? cd(1)
                                           : phasor(random_bits(s.seed, ~0ull) * 0x1p-64)));
    for (cf& x : samples)
        x *= scale;
    if (s.modulation != "baseband")
        d_doppler.derotate(samples.data(), n, d_next, s.sample_rate, -1);
    if (s.noise)
        add_noise(samples.data(), n, 1, s.seed, d_next);
    if (s.adc_bits)
        quantise(samples, s.adc_bits, power + s.noise);
    for (cf& x : samples)
        x *= float(s.gain);
    d_next += n;
    return samples;
}

} // namespace gr::deepspace
