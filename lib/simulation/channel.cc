#include "simulation/channel.h"

#include "dsp/interpolator.h"
#include "dsp/noise.h"
#include "simulation/adc.h"

namespace gr::deepspace
{
namespace
{

constexpr int64_t block_samples = 8192;
constexpr double gain_interval_s = 1e-3; // straight lines this long follow 100 Hz of phase noise
constexpr double filter_skirt = 0.2;     // of the filter's width, on each side
constexpr double filter_attenuation_db = 60;
constexpr double narrowest_filter = 1e-3; // of the sample rate; a narrower one has too many taps
constexpr double longest_echo_samples = 1e7;

} // namespace

SimulatedChannel::SimulatedChannel(const channel_config& c) : d_config(c)
{
    const double rate = within("sample_rate", c.sample_rate, 1, 1e9);
    within("the echo's gain", c.echo_gain, -10, 10);
    within("the echo's delay in seconds", c.echo_delay_s, 0, longest_echo_samples / rate);
    within("the AGC's step in dB", c.agc_step_db, -100, 100);
    within("the AGC's period in seconds", c.agc_period_s, c.agc_step_db ? 1 / rate : 0, 1e9);
    within("a dropout's length in seconds", c.dropout_s, 0, c.dropout_period_s);
    within("adc_bits", c.adc_bits, 0, 16);
    for (const auto& [freq_hz, cn0_dbhz, rate_hz_s, period_s] : c.spurs) {
        within("a spur's frequency in Hz", freq_hz, -rate / 2, rate / 2);
        within("a spur's level in dB-Hz", cn0_dbhz, -200, 200);
        within("a spur's drift in Hz/s", rate_hz_s, -1e6, 1e6);
        within("a spur's period in seconds", period_s, 0, 1e9);
    }
    if (c.filter_width_hz == 0)
        return;
    within("the filter's centre in Hz", c.filter_centre_hz, -rate / 2, rate / 2);
    const double width =
        within("the filter's width in Hz", c.filter_width_hz, narrowest_filter * rate, rate) / rate;
    d_filter.emplace(1,
                     low_pass(width / 2, width / 2 + filter_skirt * width, filter_attenuation_db));
}

cd SimulatedChannel::gain_at(double t) const
{
    cd gain = d_config.rays.empty();
    for (const auto& [freq_hz, size, cycles] : d_config.rays)
        gain += size * phasor(freq_hz * t + cycles);
    double phase_rad = 0;
    for (const auto& [freq_hz, size_rad, cycles] : d_config.phase_waves)
        phase_rad += size_rad * std::cos(two_pi * wrap(freq_hz * t + cycles));
    return gain * phasor(phase_rad / two_pi);
}

void SimulatedChannel::add_echo(std::vector<cf>& samples) const
{
    const double position = d_read - d_config.echo_delay_s * d_config.sample_rate;
    const auto first = int64_t(std::floor(position)) - interpolator_taps / 2;
    const auto earlier = d_input.read(first, samples.size() + interpolator_taps + 1);
    std::vector<cf> echo(samples.size());
    interpolate(earlier.data(), position - first, 1, echo.size(), echo.data());
    for (size_t i = 0; i < samples.size(); ++i)
        samples[i] += float(d_config.echo_gain) * echo[i];
}

void SimulatedChannel::fade(std::vector<cf>& samples) const
{
    const double rate = d_config.sample_rate;
    const auto piece = size_t(std::max(1.0, gain_interval_s * rate));
    cf to(gain_at(d_read / rate));
    for (size_t first = 0; first < samples.size(); first += piece) {
        const size_t n = std::min(piece, samples.size() - first);
        const cf from = std::exchange(to, cf(gain_at((d_read + first + n) / rate)));
        const cf slope = (to - from) / float(n);
        for (size_t i = 0; i < n; ++i)
            samples[first + i] *= from + slope * float(i);
    }
}

void SimulatedChannel::add_spurs(std::vector<cf>& samples) const
{
    const double rate = d_config.sample_rate;
    std::vector<cf> wave(samples.size());
    for (const auto& [freq_hz, cn0_dbhz, rate_hz_s, period_s] : d_config.spurs) {
        const double cycles = random_bits(d_config.seed, int64_t(freq_hz)) * 0x1p-64;
        const float amplitude = std::sqrt(from_db(cn0_dbhz) / rate);
        oscillate(wave.data(), wave.size(), {0, cycles, freq_hz, rate_hz_s}, d_read / rate, rate);
        for (size_t i = 0; i < samples.size(); ++i)
            if (period_s == 0 || wrap((d_read + i) / rate / period_s) >= 0)
                samples[i] += amplitude * wave[i];
    }
}

void SimulatedChannel::filter(std::vector<cf>& samples, bool last)
{
    const double rate = d_config.sample_rate;
    const Motion centre{0, 0, d_config.filter_centre_hz};
    derotate(samples.data(), samples.data(), samples.size(), centre, d_read / rate, rate);
    std::vector<cf> passed;
    d_filter->push(samples.data(), samples.size(), passed);
    if (last)
        d_filter->finish(passed);
    derotate(passed.data(), passed.data(), passed.size(), -centre, d_filtered / rate, rate);
    samples.swap(passed);
}

void SimulatedChannel::step_gain_and_drop(std::vector<cf>& samples)
{
    const channel_config& c = d_config;
    const float raised = std::sqrt(from_db(c.agc_step_db));
    size_t kept = 0;
    for (cf sample : samples) {
        const double t = d_filtered++ / c.sample_rate;
        const bool is_raised = c.agc_step_db != 0 && int64_t(t / c.agc_period_s) % 2;
        const bool is_dropped =
            c.dropout_s > 0 && std::fmod(t, c.dropout_period_s) >= c.dropout_period_s - c.dropout_s;
        if (!is_dropped || !c.dropouts_unmarked)
            samples[kept++] = is_dropped ? 0 : sample * float(c.gain * (is_raised ? raised : 1));
    }
    samples.resize(kept);
}

std::optional<std::vector<cf>> SimulatedChannel::next()
{
    const channel_config& c = d_config;
    const int64_t left = d_input.end() - d_read;
    if (left < (d_input.closed() ? 1 : block_samples + interpolator_taps))
        return std::nullopt;
    const int64_t n = std::min(left, block_samples);
    auto samples = d_input.read(d_read, n);
    if (c.echo_gain != 0)
        add_echo(samples);
    if (!c.rays.empty() || !c.phase_waves.empty())
        fade(samples);
    add_spurs(samples);
    if (c.noise)
        add_noise(samples.data(), n, 1, c.seed, d_read);
    if (d_filter)
        filter(samples, n == left);
    if (c.adc_bits > 0) {
        double power = 1e-30;
        for (cf sample : samples)
            power += std::norm(cd(sample)) / samples.size();
        quantise(samples, c.adc_bits, power);
    }
    step_gain_and_drop(samples);
    d_read += n;
    d_input.forget_before(d_read - int64_t(c.echo_delay_s * c.sample_rate) - interpolator_taps);
    return samples;
}

} // namespace gr::deepspace
