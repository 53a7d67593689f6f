#include "array/correlator.h"

#include "acquisition/line_search.h"

#include <volk/volk.h>

namespace gr::deepspace
{
namespace
{

constexpr double block_symbols = 8192; // which phase an antenna at Es/N0 = -8 dB within 0.1 rad
constexpr size_t segments = 128; // in a block; antennas may differ by half this many cycles in it
constexpr double spectrum_memory = 4; // blocks
constexpr double floor_share = 0.125; // of the bins, which a signal is taken to leave free
constexpr double false_alarm = 1e-4;

size_t segment_length(const combiner_config& c)
{
    const double each = c.sample_rate / assumed_symbol_rate(c.symbol_rate, c.sample_rate);
    return fast_fft_size(
        size_t(std::clamp<double>(block_symbols * each, 1 << 14, 1 << 20) / segments));
}

} // namespace

Correlator::Correlator(const combiner_config& c)
    : d_sample_rate(c.sample_rate), d_block(segments * segment_length(c)), d_fft(segment_length(c)),
      d_antennas(c.inputs)
{
}

void Correlator::transform(Antenna& a, size_t n)
{
    const size_t size = d_fft.size();
    std::vector<cf> spare;
    std::vector<double> power(size);
    const cf* samples = a.channel.read(d_position, d_block, spare);
    a.spectra.resize(d_block);
    for (size_t first = 0; first < d_block; first += size) {
        std::copy_n(samples + first, size, d_fft.in.begin());
        d_fft.run();
        std::copy(d_fft.out.begin(), d_fft.out.end(), &a.spectra[first]);
        for (size_t k = 0; k < size; ++k)
            power[k] += std::norm(cd(d_fft.out[k])) / n;
    }
    // A muted antenna starts afresh.
    const double share = a.noise > 0 && power[0] > 0 ? double(n) / d_block / spectrum_memory : 1;
    a.power.resize(size);
    for (size_t k = 0; k < size; ++k)
        a.power[k] += share * (power[k] - a.power[k]);
    std::vector<double> bands(size / 8);
    for (size_t k = 0; k < 8 * bands.size(); ++k)
        bands[k / 8] += a.power[k] / 8;
    std::sort(bands.begin(), bands.end());
    a.noise = bands[size_t(floor_share * bands.size())], a.signal = 0;
    for (double band : bands)
        a.signal += (band - a.noise) / bands.size();
    a.signal = std::max(a.signal, 1e-3 * a.noise);
}

// Wiener's weights for a correlation, from all the antennas.
std::vector<float> Correlator::band_weights() const
{
    std::vector<float> weights(d_fft.size());
    for (size_t k = 0; k < weights.size(); ++k) {
        double snr = 0;
        for (const Antenna& a : d_antennas)
            snr += a.noise > 0 ? (a.power[k] / a.noise - 1) / d_antennas.size() : 0;
        weights[k] = std::max(snr, 0.0) / (1 + 2 * std::max(snr, 0.0)) + 1e-4;
    }
    return weights;
}

void Correlator::add_to(std::vector<cf>& sum, const Antenna& a, double sign) const
{
    const size_t size = d_fft.size();
    for (size_t first = 0; first < d_block && a.heard; first += size) {
        const cf gain(sign * a.weight() *
                      phasor(-a.phase.at((first + size / 2) / d_sample_rate).phase));
        for (size_t k = first; k < first + size; ++k)
            sum[k] += gain * a.spectra[k];
    }
}

void Correlator::phase_up()
{
    const auto snr = [](const Antenna& a) {
        return std::pair(a.heard && a.noise > 0, a.signal / (a.noise + 1e-300));
    };
    Antenna& lead = *std::max_element(d_antennas.begin(), d_antennas.end(),
                                      [&](auto& a, auto& b) { return snr(a) < snr(b); });
    lead.heard = true;
    const size_t size = d_fft.size();
    const double rate = d_sample_rate / size;
    const auto weights = band_weights();
    std::vector<cf> sum(d_block), weighted(size), series(segments);
    add_to(sum, lead, 1);
    // The first round builds the sum up from the lead, which keeps its course. The second has it
    // all.
    for (size_t turn = 0; turn < 2 * d_antennas.size(); ++turn) {
        Antenna& a = d_antennas[turn % d_antennas.size()];
        if (&a == &lead)
            continue;
        if (turn >= d_antennas.size())
            add_to(sum, a, -1);
        for (size_t m = 0; m < segments; ++m) {
            volk_32fc_32f_multiply_32fc(weighted.data(), &sum[m * size], weights.data(), size);
            volk_32fc_x2_conjugate_dot_prod_32fc(&series[m], &a.spectra[m * size], weighted.data(),
                                                 size);
        }
        const auto lines = LineSearch{rate, -rate / 2, rate / 2, 1, 0, false_alarm}.find(
            series.data(), segments, 1);
        if ((a.heard = !lines.empty()))
            a.phase = refine(series.data(), segments, segments, rate, lines[0], false)
                          .motion.delayed(0.5 / rate)
                          .at(0);
        add_to(sum, a, 1);
    }
}

void Correlator::combine(size_t n)
{
    Combiner::Output& out = d_output;
    out = {std::vector<cf>(n),
           {},
           {},
           (d_position + n / 2) / d_sample_rate,
           NAN,
           d_sample_rate / d_block,
           0,
           0,
           {},
           {},
           {},
           {}};
    double noise = 1e-300, amplitude = 1e-300;
    for (const Antenna& a : d_antennas)
        noise += square(a.weight()) * a.noise, amplitude += a.weight() * std::sqrt(a.signal);
    out.combined_cn0_hz = square(amplitude) / noise * d_sample_rate;
    std::vector<cf> spare;
    for (Antenna& a : d_antennas) {
        auto& still = out.aligned.emplace_back(n);
        derotate(a.channel.read(d_position, n, spare), still.data(), n, a.phase, 0, d_sample_rate);
        const float gain = a.weight() / std::sqrt(noise);
        auto& phases = out.phases.emplace_back(d_want_phases ? n : 0);
        for (size_t k = 0; k < n; ++k)
            out.combined[k] += gain * still[k];
        for (size_t k = 0; k < phases.size(); ++k)
            phases[k] = two_pi * wrap(a.phase.at(k / d_sample_rate).phase);
        out.cn0_hz.push_back(a.weight() * std::sqrt(a.signal) * d_sample_rate);
        out.weights.push_back(a.weight() * std::sqrt(a.signal) / amplitude);
        out.freq_hz.push_back(a.phase.freq);
        out.phase_rad.push_back(two_pi * wrap(a.phase.phase - d_antennas[0].phase.phase));
    }
}

bool Correlator::step()
{
    int64_t left = 0;
    for (const Antenna& a : d_antennas) {
        if (!a.channel.reaches(wanted(0)))
            return false;
        left = std::max(left, a.channel.end() - d_position);
    }
    if (left == 0)
        return false;
    const size_t n = std::min<size_t>(left, d_block);
    if (2 * n > d_block || d_position == 0) { // a short end goes on as the last block did
        for (Antenna& a : d_antennas)
            transform(a, n);
        phase_up();
    }
    combine(n);
    d_position += n;
    for (Antenna& a : d_antennas) {
        a.phase = {0, wrap(a.phase.at(n / d_sample_rate).phase), a.phase.freq};
        a.channel.forget_before(d_position);
    }
    return true;
}

} // namespace gr::deepspace
