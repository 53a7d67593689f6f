#include "telemetry/tone_canceller.h"

#include <Eigen/Dense>

namespace gr::deepspace
{
namespace
{

constexpr double piece_symbols = 512;
constexpr double closest_bins = 2; // to the carrier, of a tone that is still measured
constexpr double stiffness = 0.01; // what a piece cannot resolve stays as it was predicted

// The mean of a unit tone over n samples, with its phase 0 in their middle.
double overlap(double cycles_a_sample, size_t n)
{
    const double below = n * std::sin(pi * cycles_a_sample);
    return std::abs(below) < 1e-9 ? 1 : std::sin(pi * cycles_a_sample * n) / below;
}

// Calls use(first, count) for each stretch between silences, which hold no tone to subtract.
template <class Use>
void between_silences(const cf* samples, size_t n, Use use)
{
    constexpr size_t shortest_silence = 32;
    for (const cf *first = samples, *end = samples + n; first < end;) {
        const cf* silence = std::search_n(first, end, shortest_silence, cf());
        if (silence > first)
            use(size_t(first - samples), size_t(silence - first));
        first = std::find_if(silence, end, [](cf x) { return x != cf(); });
    }
}

} // namespace

void ToneCanceller::add(const Line& line, double t)
{
    if (d_tones.size() < most_tones)
        d_tones.push_back({line.motion.freq, t + line.motion.t, line.amplitude / 20,
                           line.amplitude * phasor(line.motion.phase)});
    d_followed = d_tones;
}

std::vector<Line> ToneCanceller::lines(double t) const
{
    std::vector<Line> all;
    for (const Tone& tone : d_tones)
        all.push_back({{0, std::arg(tone.at(t)) / two_pi, tone.freq_hz}, std::abs(tone.size), 0});
    return all;
}

size_t ToneCanceller::least_block() const
{
    return size_t(128 * d_tones.size() * d_sample_rate / d_symbol_rate);
}

void ToneCanceller::subtract(cf* samples, size_t n, double freq_hz, cd size) const
{
    const Motion motion{(n - 1) / 2.0 / d_sample_rate, std::arg(size) / two_pi, freq_hz};
    add_line(samples, n, -std::abs(size), motion, 0, d_sample_rate);
}

const cf* ToneCanceller::predict(const cf* samples, size_t n, double t,
                                 std::vector<cf>& cleaned) const
{
    if (empty())
        return samples;
    cleaned.assign(samples, samples + n);
    between_silences(samples, n, [&](size_t first, size_t count) {
        for (const Tone& tone : d_tones)
            subtract(&cleaned[first], count, tone.freq_hz,
                     tone.at(t + (first + (count - 1) / 2.0) / d_sample_rate));
    });
    return cleaned.data();
}

const cf* ToneCanceller::apply(const cf* samples, size_t n, double t, std::vector<cf>& cleaned,
                               const std::optional<Motion>& carrier)
{
    if (empty())
        return samples;
    cleaned.assign(samples, samples + n);
    d_followed = d_tones;
    const auto length = size_t(piece_symbols * d_sample_rate / d_symbol_rate);
    between_silences(samples, n, [&](size_t start, size_t count) {
        const size_t pieces = std::max<size_t>(1, count / std::max(length, least_block()));
        for (size_t p = 0; p < pieces; ++p) {
            const size_t first = start + p * count / pieces, end = start + (p + 1) * count / pieces;
            const double first_s = first / d_sample_rate;
            clean_piece(&cleaned[first], end - first, t + first_s,
                        carrier ? std::optional(from(*carrier, first_s)) : std::nullopt);
        }
    });
    return cleaned.data();
}

// One least-squares fit of all the tones and the carrier, so that none leaks into another.
void ToneCanceller::clean_piece(cf* samples, size_t n, double t,
                                const std::optional<Motion>& carrier)
{
    const double span_s = n / d_sample_rate, middle_s = (n - 1) / 2.0 / d_sample_rate;
    const double now = t + middle_s, carrier_hz = carrier ? carrier->at(middle_s).freq : 0;
    std::vector<Tone*> free;
    std::vector<double> freqs;
    for (Tone& tone : d_followed)
        if (carrier && std::abs(tone.freq_hz - carrier_hz) * span_s < closest_bins)
            subtract(samples, n, tone.freq_hz, tone.at(now));
        else
            free.push_back(&tone), freqs.push_back(tone.freq_hz);
    if (free.empty())
        return;
    if (carrier)
        freqs.push_back(carrier_hz);

    const size_t count = freqs.size();
    Eigen::MatrixXd gram(count, count), excess(count, 2);
    for (size_t i = 0; i < count; ++i) {
        cd mean = mean_along(samples, n, {middle_s, 0, freqs[i]}, d_sample_rate);
        for (size_t j = 0; j < count; ++j) {
            gram(i, j) = overlap((freqs[i] - freqs[j]) / d_sample_rate, n);
            mean -= j < free.size() ? gram(i, j) * free[j]->at(now) : 0;
        }
        gram(i, i) += stiffness;
        excess(i, 0) = mean.real(), excess(i, 1) = mean.imag();
    }
    const Eigen::MatrixXd errors = gram.llt().solve(excess) * (1 + stiffness);
    for (size_t i = 0; i < free.size(); ++i) {
        Tone& tone = *free[i];
        const cd expected = tone.at(now), error(errors(i, 0), errors(i, 1));
        subtract(samples, n, tone.freq_hz, expected + error);
        tone.size = expected + error / (tone.freq_hz == 0 ? 16.0 : 4.0), tone.t = now;
        if (tone.freq_hz != 0)
            tone.freq_hz += std::arg((expected + error) * std::conj(expected)) / two_pi /
                            std::max(span_s, 128 / d_symbol_rate) / 32;
    }
}

void ToneCanceller::follow()
{
    const auto gone = [](const Tone& tone) { return std::abs(tone.size) < tone.least; };
    d_followed.erase(std::remove_if(d_followed.begin(), d_followed.end(), gone), d_followed.end());
    d_tones = d_followed;
}

} // namespace gr::deepspace
