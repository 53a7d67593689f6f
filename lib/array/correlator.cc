#include "array/correlator.h"

#include "acquisition/line_search.h"

#include <numeric>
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
constexpr int closure_rounds = 100;
constexpr double least_noise_share = 0.003; // of an antenna's power; the closure resolves no less

// A band that is this many times the floor may be a filter's, and then the floor is not the noise.
constexpr double filtered_ratio = 10;
constexpr double shaped_kurtosis = 0.8; // 2 less the fourth moment of PSK with rounded pulses

// The share of the power that is not Gaussian, from the second and fourth moments.
double signal_share(const cf* samples, size_t n)
{
    double m2 = 1e-150, m4 = 0;
    for (size_t k = 0; k < n; ++k) {
        const double power = std::norm(cd(samples[k]));
        m2 += power / n;
        m4 += square(power) / n;
    }
    const double standard_error = 2 / std::sqrt(block_symbols);
    return std::min(std::sqrt(std::max(2 - m4 / square(m2), standard_error) / shaped_kurtosis),
                    1.0);
}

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
    std::vector<double>& power = a.newest;
    power.assign(size, 0);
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
    const double share = a.floor > 0 && power[0] > 0 ? double(n) / d_block / spectrum_memory : 1;
    a.power.resize(size);
    for (size_t k = 0; k < size; ++k)
        a.power[k] += share * (power[k] - a.power[k]);
    std::vector<double> bands(size / 8);
    for (size_t k = 0; k < 8 * bands.size(); ++k)
        bands[k / 8] += a.power[k] / 8;
    std::sort(bands.begin(), bands.end());
    a.floor = bands[size_t(floor_share * bands.size())];
    a.excess = std::accumulate(bands.begin(), bands.end(), 0.0) / bands.size() - a.floor;
    a.excess = std::max(a.excess, 1e-3 * a.floor);
    if (bands.back() > filtered_ratio * a.floor)
        a.signal_share += share * (signal_share(samples, n) - a.signal_share);
    else
        a.signal_share = 1;
    if (!a.heard || a.floor == 0) { // a first guess, until it has correlated
        a.signal = a.excess;
        a.noise = a.floor > 0 ? a.floor + a.excess : 0;
        a.blocks = 0;
    }
}

// Wiener's weights for a correlation, from all the antennas.
std::vector<float> Correlator::band_weights() const
{
    std::vector<float> weights(d_fft.size());
    for (size_t k = 0; k < weights.size(); ++k) {
        double snr = 0;
        for (const Antenna& a : d_antennas)
            snr += a.floor > 0 ? (a.power[k] / a.floor - 1) / d_antennas.size() : 0;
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
    measure_levels(weights, sum);
}

// An antenna's correlation with the rest is its amplitude times theirs, which three antennas or
// more settle. Of two it gives the product, and the ratio is that of the signals in their spectra's
// excesses.
void Correlator::measure_levels(const std::vector<float>& weights, const std::vector<cf>& sum)
{
    const size_t size = d_fft.size(), count = d_antennas.size();
    const double all_weights = std::accumulate(weights.begin(), weights.end(), 0.0);
    const auto in_band = [&](const std::vector<double>& spectrum) {
        return std::inner_product(weights.begin(), weights.end(), spectrum.begin(), 0.0) /
               all_weights;
    };
    std::vector<double> gains(count), levels(count), correlations(count), amplitudes(count);
    std::vector<cf> weighted(size);
    double sum_level = 0, excess = 1e-300, band_excess = 1e-300;
    for (size_t i = 0; i < count; ++i) {
        gains[i] = d_antennas[i].weight();
        levels[i] = in_band(d_antennas[i].newest);
    }
    for (size_t first = 0; first < d_block; first += size) {
        volk_32fc_32f_multiply_32fc(weighted.data(), &sum[first], weights.data(), size);
        for (size_t i = 0; i < count; ++i) {
            cf product;
            volk_32fc_x2_conjugate_dot_prod_32fc(&product, &d_antennas[i].spectra[first],
                                                 weighted.data(), size);
            const double turn = d_antennas[i].phase.at((first + size / 2) / d_sample_rate).phase;
            correlations[i] += (cd(product) * phasor(-turn)).real() / (d_filled * all_weights);
        }
    }
    for (size_t i = 0; i < count; ++i) {
        const Antenna& a = d_antennas[i];
        sum_level += gains[i] * correlations[i];
        correlations[i] = std::max(correlations[i] - gains[i] * levels[i], 0.0);
        amplitudes[i] = std::sqrt(a.signal_share * std::max(in_band(a.power) - a.floor, a.excess));
        excess += square(gains[i]) * a.excess;
        band_excess += square(gains[i] * amplitudes[i]);
    }
    const bool is_alone =
        std::count_if(gains.begin(), gains.end(), [](double g) { return g > 0; }) < 2;
    for (int round = 0; round < closure_rounds && !is_alone; ++round) {
        const double total =
            std::inner_product(gains.begin(), gains.end(), amplitudes.begin(), 0.0);
        for (size_t i = 0; i < count; ++i)
            amplitudes[i] = std::sqrt(amplitudes[i] * correlations[i] /
                                      (total - gains[i] * amplitudes[i] + 1e-300));
    }
    double sum_noise = 1e-300;
    for (size_t i = 0; i < count; ++i) {
        Antenna& a = d_antennas[i];
        if (gains[i] == 0)
            continue;
        const double signal = std::min(square(amplitudes[i]), (1 - least_noise_share) * levels[i]);
        a.blocks = std::min(a.blocks + 1, spectrum_memory);
        a.signal += (signal - a.signal) / a.blocks;
        a.noise += (levels[i] - signal - a.noise) / a.blocks;
        sum_noise += square(gains[i]) * (levels[i] - signal);
    }
    d_sum_snr = std::max(sum_level / sum_noise - 1, 0.0);
    d_bandwidth_hz = d_sample_rate * excess / band_excess;
}

// The antennas were phased on the lead, which may change hands. What their phases have all gained
// on the way from `before` is taken back.
void Correlator::anchor(const std::vector<std::optional<Motion>>& before)
{
    const double span_s = d_block / d_sample_rate;
    std::vector<Anchor::Reading> readings;
    double step = 0, steps = 1e-300, weights = 1e-300;
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        const Antenna& a = d_antennas[i];
        const double weight = a.weight() * std::sqrt(a.signal);
        const double own = before[i] ? wrap(a.phase.phase - before[i]->phase) : 0;
        readings.push_back({weight, a.phase.freq + own / span_s, span_s});
        step += weight * own;
        steps += before[i] ? weight : 0;
        weights += weight;
    }
    const Motion turn{0, step / steps, d_anchor.update(readings, span_s) - step / weights / span_s};
    for (Antenna& a : d_antennas)
        a.phase = a.phase + -turn;
}

void Correlator::combine(size_t n)
{
    ArrayBlock& out = d_output = {};
    out.t = (d_position + n / 2) / d_sample_rate;
    out.bandwidth_hz = d_sample_rate / d_block;
    out.combined_cn0_hz = d_sum_snr * d_bandwidth_hz;
    double amplitude = 1e-300;
    for (const Antenna& a : d_antennas)
        amplitude += a.weight() * std::sqrt(a.signal);
    std::vector<Branch> branches;
    std::vector<cf> spare;
    for (Antenna& a : d_antennas) {
        auto& still = out.aligned.emplace_back(n);
        derotate(a.channel.read(d_position, n, spare), still.data(), n, a.phase, 0, d_sample_rate);
        branches.push_back({still.data(), a.weight(), a.noise});
        auto& phases = out.phases.emplace_back(d_want_phases ? n : 0);
        for (size_t k = 0; k < phases.size(); ++k)
            phases[k] = two_pi * wrap(a.phase.at(k / d_sample_rate).phase);
        const double snr = a.weight() * std::sqrt(a.signal);
        out.antennas.push_back(
            {snr * d_bandwidth_hz, snr / amplitude, a.phase.freq, a.phase.phase});
    }
    normalise(branches);
    out.combined.resize(n);
    weighted_sum(branches, n, out.combined.data());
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
        d_filled = n;
        std::vector<std::optional<Motion>> before;
        for (const Antenna& a : d_antennas)
            before.push_back(a.weight() > 0 ? std::optional(a.phase) : std::nullopt);
        phase_up();
        if (d_position == 0) // once more, with weights that are no longer guesses
            phase_up();
        anchor(before);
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
