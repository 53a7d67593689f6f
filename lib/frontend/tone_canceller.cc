#include "frontend/tone_canceller.h"

#include <Eigen/Dense>

namespace gr::deepspace
{
namespace
{

constexpr double piece_symbols = 512;
constexpr double closest_bins = 2; // to the carrier, of a tone that is still measured
constexpr double stiffness = 0.01; // what a piece cannot resolve stays as it was predicted
// In pieces: how long a tone's size and frequency are remembered. DC does not wander.
constexpr double size_memory = 4, dc_memory = 16, frequency_memory = 32;
constexpr double died_away = 0.05; // of its first amplitude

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

void subtract_tone(cf* samples, size_t n, double sample_rate, double freq_hz, cd size)
{
    const Motion motion{(n - 1) / 2.0 / sample_rate, std::arg(size) / two_pi, freq_hz};
    add_line(samples, n, -std::abs(size), motion, 0, sample_rate);
}

void ToneCanceller::add(const Line& line)
{
    if (d_tones.size() < most_tones)
        d_tones.push_back({line.motion.freq, line.motion.t, died_away * line.amplitude,
                           line.amplitude * phasor(line.motion.phase)});
}

void ToneCanceller::cancel(const ChannelBlock& block, const std::optional<Line>& carrier)
{
    if (d_tones.empty())
        return;
    const double length = std::max(piece_symbols / d_symbol_rate, least_block_s()) * block.rate;
    between_silences(block.samples, block.n, [&](size_t start, size_t count) {
        const size_t pieces = std::max(1.0, count / length);
        for (size_t p = 0; p < pieces; ++p) {
            const size_t first = start + p * count / pieces, end = start + (p + 1) * count / pieces;
            cancel_piece({block.samples + first, end - first, block.rate,
                          block.t + first / block.rate, block.centre_hz},
                         carrier);
        }
    });
    const auto gone = [](const Tone& tone) { return std::abs(tone.size) < tone.least; };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), gone), d_tones.end());
}

// One least-squares fit of all the tones and the carrier, so that none leaks into another.
void ToneCanceller::cancel_piece(const ChannelBlock& piece, const std::optional<Line>& carrier)
{
    const auto& [samples, n, rate, t, centre_hz] = piece;
    const double span_s = n / rate, middle_s = (n - 1) / 2.0 / rate, now = t + middle_s;
    const Motion course = carrier ? carrier->motion.at(now) : Motion();
    const double carrier_hz = course.freq;
    const cd to_channel = phasor(-centre_hz * now);
    std::vector<Tone*> free;
    std::vector<double> freqs;
    const auto follow = [&](Tone& tone, cd error) {
        const cd expected = tone.at(now);
        tone.size = expected + error / (tone.freq_hz == 0 ? dc_memory : size_memory), tone.t = now;
        if (tone.freq_hz != 0)
            tone.freq_hz += std::arg((expected + error) * std::conj(expected)) / two_pi /
                            std::max(span_s, 128 / d_symbol_rate) / frequency_memory;
    };
    std::vector<Tone*> close;
    for (Tone& tone : d_tones)
        if (carrier && std::abs(tone.freq_hz - carrier_hz) * span_s < closest_bins) {
            subtract_tone(samples, n, rate, tone.freq_hz - centre_hz, tone.at(now) * to_channel);
            close.push_back(&tone);
        } else {
            free.push_back(&tone), freqs.push_back(tone.freq_hz - centre_hz);
        }
    for (Tone* tone : close)
        if (carrier->amplitude > 0) {
            const cd mean = mean_along(samples, n, {middle_s, 0, tone->freq_hz - centre_hz}, rate);
            const cd leak = carrier->amplitude * phasor(course.phase) *
                            overlap((tone->freq_hz - carrier_hz) / rate, n);
            follow(*tone,
                   (mean / to_channel - leak) * (span_s * d_symbol_rate / piece_symbols) / 2.0);
        }
    if (free.empty())
        return;
    if (carrier)
        freqs.push_back(carrier_hz - centre_hz);

    const size_t count = freqs.size();
    Eigen::MatrixXd gram(count, count), excess(count, 2);
    for (size_t i = 0; i < count; ++i) {
        cd mean = mean_along(samples, n, {middle_s, 0, freqs[i]}, rate) / to_channel;
        for (size_t j = 0; j < count; ++j) {
            gram(i, j) = overlap((freqs[i] - freqs[j]) / rate, n);
            mean -= j < free.size() ? gram(i, j) * free[j]->at(now) : 0;
        }
        gram(i, i) += stiffness;
        excess(i, 0) = mean.real(), excess(i, 1) = mean.imag();
    }
    const Eigen::MatrixXd errors = gram.llt().solve(excess) * (1 + stiffness);
    for (size_t i = 0; i < free.size(); ++i) {
        const cd error(errors(i, 0), errors(i, 1));
        subtract_tone(samples, n, rate, freqs[i], (free[i]->at(now) + error) * to_channel);
        follow(*free[i], error);
    }
}

} // namespace gr::deepspace
