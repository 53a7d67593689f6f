#include "telemetry/carrier_choice.h"

#include <optional>

namespace gr::deepspace
{
namespace
{

constexpr double convincing_symmetry = 5.5;

} // namespace

double data_symmetry(const cf* samples, size_t n, double sample_rate, const Line& line,
                     bool coherent)
{
    // Each stretch takes its phase from its own carrier, so the fit need not hold over them all.
    size_t length = 256;
    while (2 * length <= n && length < 1 << 19 &&
           (coherent || 16 * length <= n || length * line.cn0_hz() < 30 * sample_rate))
        length *= 2;
    if (length > n)
        return 0;
    Fft fft(length);
    std::vector<double> sums(length / 2), squares(length / 2);
    for (size_t first = 0; first + length <= n; first += length) {
        derotate(samples + first, fft.in.data(), length, line.motion, first / sample_rate,
                 sample_rate);
        fft.run();
        const cd carrier = fft.out[0],
                 turn = -std::conj(carrier * carrier) / (std::norm(carrier) + 1e-60);
        const auto windowed = [&](size_t k) { // Hann, or the line's own skirts would count
            return cd(2.f * fft.out[k] - fft.out[k - 1] - fft.out[k + 1]);
        };
        for (size_t k = 4; k < length / 2; ++k) {
            const double product = (windowed(k) * windowed(length - k) * turn).real();
            sums[k] += product, squares[k] += product * product;
        }
    }
    // A line of its own counts once, however many stretches it lasts.
    for (size_t k = 0; k < sums.size(); ++k)
        squares[k] = std::max(squares[k], square(sums[k]) / 2);
    double best = 0;
    for (; sums.size() > 1; sums.resize(sums.size() / 2)) {
        for (size_t k = 0; k + 1 < sums.size(); ++k)
            best = std::max(best, (sums[k] + sums[k + 1]) /
                                      std::sqrt(squares[k] + squares[k + 1] + 1e-200));
        for (size_t k = 0; k < sums.size() / 2; ++k)
            sums[k] = sums[2 * k] + sums[2 * k + 1],
            squares[k] = squares[2 * k] + squares[2 * k + 1];
    }
    return best / 1.4; // the window makes neighbouring cells alike
}

bool carries_data(const cf* samples, size_t n, double sample_rate, const Line& line, bool coherent)
{
    return data_symmetry(samples, n, sample_rate, line, coherent) > convincing_symmetry;
}

CarrierChoice choose_carrier(const std::vector<Line>& lines, const cf* samples, size_t n,
                             size_t found_in, double sample_rate)
{
    std::optional<CarrierChoice> choice;
    double best = -1, choice_amplitude = 0;
    for (const Line& rough : lines) {
        const Line line = polish(samples, n, found_in, sample_rate, rough, true);
        const double symmetry = data_symmetry(samples, n, sample_rate, line);
        const bool verified = symmetry > convincing_symmetry;
        const double span_s = n / sample_rate;
        const bool spur = !verified && std::abs(line.motion.at(span_s / 2).freq) < 0.3 / span_s;
        // Without data to go by: a line with another either side of it, or else the strongest.
        bool between = false;
        for (const Line& a : lines)
            for (const Line& b : lines)
                between |= a.motion.freq < rough.motion.freq &&
                           std::abs(a.motion.freq + b.motion.freq - 2 * rough.motion.freq) <
                               4 * sample_rate / found_in;
        const double rank = verified ? symmetry : spur ? 0 : between ? 2 : 1;
        // Far above the noise, a subcarrier's even harmonics are as symmetric as the carrier is.
        if (rank > (line.amplitude < 0.5 * choice_amplitude ? 1.3 : 1) * best)
            best = rank, choice_amplitude = line.amplitude, choice = {rough, verified, spur};
    }
    return *choice;
}

} // namespace gr::deepspace
