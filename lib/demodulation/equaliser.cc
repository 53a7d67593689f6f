#include "demodulation/equaliser.h"

#include <Eigen/Cholesky>

#include <optional>

namespace gr::deepspace
{
namespace
{

using Eigen::VectorXd;

// In symbols. A low-pass filter's pulse begins a little early. A high-pass filter's lasts long: at
// 300 Hz and 9600 symbols/s its time constant is five.
constexpr int precursors = 4, postcursors = 40, taps = precursors + 1 + postcursors;
constexpr double fitted_symbols = 2048; // which leave an error of 2% of the noise in the pulse
constexpr int rounds = 8;
constexpr double false_alarm = 1e-3; // of the clock
// Decisions on pure noise give a ratio of 1.75 between the main tap's power and what is left.
constexpr double least_snr = 4;
constexpr double least_interference = 0.03; // of the main tap's power, and so of the eye
constexpr double least_noise_share = 0.25;  // that the interference must have of what is left

// `decisions` has `postcursors` zeros before the first symbol, and `precursors` after the last.
// Element j of a pulse is what decision k + j adds to symbol k.
VectorXd fit_pulse(const VectorXd& symbols, const VectorXd& decisions)
{
    const auto n = symbols.size();
    VectorXd cross(taps), own(taps);
    for (int j = 0; j < taps; ++j) {
        cross[j] = symbols.dot(decisions.segment(j, n));
        own[j] = decisions.head(decisions.size() - j).dot(decisions.tail(decisions.size() - j));
    }
    Eigen::MatrixXd normal(taps, taps);
    for (int i = 0; i < taps; ++i)
        for (int j = 0; j < taps; ++j)
            normal(i, j) = own[std::abs(i - j)];
    return normal.ldlt().solve(cross);
}

// What its neighbours add to each symbol; nothing if that is not worth taking away.
std::optional<VectorXd> interference_in(const VectorXd& symbols)
{
    const auto n = symbols.size();
    VectorXd decisions = VectorXd::Zero(n + taps - 1), added(n);
    decisions.segment(postcursors, n) = symbols.cwiseSign();
    double main = 0, interference = 0, left = 0;
    for (int round = 0; round < rounds; ++round) {
        VectorXd pulse = fit_pulse(symbols, decisions);
        main = std::exchange(pulse[postcursors], 0);
        interference = pulse.squaredNorm();
        if (!(interference > least_interference * square(main)))
            return std::nullopt;
        left = 0;
        for (int k = 0; k < n; ++k) { // each decision is used at once
            added[k] = pulse.dot(decisions.segment(k, taps));
            const double value = symbols[k] - added[k];
            decisions[k + postcursors] = value > 0 ? 1 : -1;
            left += square(std::abs(value) - main) / n;
        }
    }
    const bool helps = square(main) > least_snr * left && interference > least_noise_share * left;
    return helps ? std::optional(added) : std::nullopt;
}

} // namespace

void Equaliser::correct(std::vector<float>& samples)
{
    const double rate = d_clock.sample_rate, each = rate / d_clock.symbol_rate;
    const auto wanted = size_t(std::max(fitted_symbols * each, samples.size() + 2 * taps * each));
    d_window.insert(d_window.end(), samples.begin(), samples.end());
    d_window.erase(d_window.begin(), d_window.end() - std::min(d_window.size(), wanted));
    const size_t n = d_window.size(), earlier = n - samples.size();
    const auto clocks =
        n > 8 * taps * each ? d_clock.search(d_window, false_alarm) : std::vector<Hypothesis>();
    if (clocks.empty())
        return;

    // Sample i is spread over [i, i + 1), and symbol k begins at first + k * length.
    const Motion clock = clocks[0].motion.at(-0.5 / rate);
    const double length = rate / clock.freq;
    const double first = (std::ceil(clock.phase) - clock.phase) * length;
    const auto each_share = [&](int k, auto use) {
        const double from = first + k * length, to = std::min<double>(from + length, n);
        for (auto i = size_t(from); i < to; ++i)
            use(i, std::min<double>(to, i + 1) - std::max<double>(from, i));
    };
    VectorXd symbols = VectorXd::Zero(std::ceil((n - first) / length));
    for (int k = 0; k < symbols.size(); ++k)
        each_share(k, [&](size_t i, double share) { symbols[k] += share * d_window[i] / length; });
    const auto added = interference_in(symbols.array() - symbols.mean());
    for (int k = 0; added && k < symbols.size(); ++k)
        each_share(k, [&](size_t i, double share) {
            if (i >= earlier)
                samples[i - earlier] -= share * (*added)[k];
        });
}

} // namespace gr::deepspace
