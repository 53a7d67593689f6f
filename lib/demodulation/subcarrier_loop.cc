#include "demodulation/subcarrier_loop.h"

namespace gr::deepspace
{
namespace
{

constexpr double frequency_tolerance = 0.002; // of a subcarrier, with Doppler and a radio's clock
constexpr double widest_bandwidth = 1.0 / 500, widest_bandwidth_hz = 300; // in symbol rates; in Hz
constexpr double least_squareness = 0.3; // under this, the wave is a sine and has no harmonics
constexpr size_t sine_recheck_blocks = 8;

CarrierLoopSettings settings_for(double sample_rate, double symbol_rate, double subcarrier_hz,
                                 size_t decimation, int order, double search_budget)
{
    require(subcarrier_hz < sample_rate / 2, "a subcarrier of ", subcarrier_hz,
            " Hz needs a sample rate of more than twice that, not ", sample_rate);
    const double reach = std::min(symbol_rate / 3, frequency_tolerance * subcarrier_hz + 1);
    return {{CarrierAcquirer::Kind::subcarrier, sample_rate, symbol_rate, subcarrier_hz - reach,
             subcarrier_hz + reach},
            Channeliser::dump(sample_rate, decimation),
            order,
            std::min(widest_bandwidth * symbol_rate, widest_bandwidth_hz),
            search_budget};
}

} // namespace

SubcarrierLoop::SubcarrierLoop(History<cf>& input, double sample_rate, double symbol_rate,
                               double subcarrier_hz, const std::string& waveform, size_t decimation,
                               int order, double search_budget)
    : CarrierLoop(input, settings_for(sample_rate, symbol_rate, subcarrier_hz, decimation, order,
                                      search_budget)),
      d_waveform(waveform),
      d_harmonics(
          waveform == "sine"
              ? 1
              : std::min<double>(highest_harmonic, std::ceil(sample_rate / 2 / subcarrier_hz) - 1))
{
    require(waveform == "auto" || waveform == "sine" || waveform == "square", "waveform: '",
            waveform, "' is not allowed; use auto, sine, square");
}

double SubcarrierLoop::automatic_bandwidth_hz(double line_cn0_hz) const
{
    return std::max(line_cn0_hz / 120, 1e-6 * d_acquirer.symbol_rate); // a jitter of 0.05 rad
}

void SubcarrierLoop::read_harmonic(int harmonic)
{
    d_harmonic.resize(d_output.samples.size());
    size_t done = 0;
    for (const auto& [n, motion] : d_updates) {
        d_channel.read(d_input, position() + done * d_channel.factor(), n, motion * harmonic,
                       &d_harmonic[done]);
        done += n;
    }
}

// A square wave is cos x - cos 3x / 3 + cos 5x / 5 - ...
void SubcarrierLoop::commit(const LineSeries& line, size_t n, bool locked)
{
    CarrierLoop::commit(line, n, locked);
    auto& samples = d_output.samples;
    const auto squareness = [&] {
        return d_waveform == "square" ? 1 : std::clamp(-3 * d_third / (d_first + 1e-300), 0.0, 1.0);
    };
    if (d_harmonics < 3 || d_updates.empty() ||
        (squareness() < least_squareness && d_blocks++ % sine_recheck_blocks > 0))
        return;
    read_harmonic(3);
    if (locked) {
        const auto each = size_t(d_channel.rate() / d_acquirer.symbol_rate),
                   count = samples.size() / each;
        std::vector<cf> first(count), third(count);
        integrate_and_dump(samples.data(), each, count, first.data());
        integrate_and_dump(d_harmonic.data(), each, count, third.data());
        for (size_t k = 0; k < count; ++k) {
            d_first += (cd(first[k]) * cd(first[k])).real();
            d_third += double(first[k].real()) * third[k].real();
        }
    }
    for (int h = 3; h <= d_harmonics && squareness() >= least_squareness; h += 2) {
        if (h > 3)
            read_harmonic(h);
        const float weight = (h % 4 == 3 ? -squareness() : squareness()) / h;
        for (size_t i = 0; i < samples.size(); ++i)
            samples[i] += weight * d_harmonic[i];
    }
}

} // namespace gr::deepspace
