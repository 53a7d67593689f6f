#include "tracking/smoother.h"

namespace gr::deepspace
{
namespace
{

struct Measurement {
    double phase, variance;
};

// The modified Bryson-Frazier smoother, which inverts no matrix.
std::vector<State> smooth_once(const Belief& start, const std::vector<const Segment*>& segments,
                               const std::vector<Trace>& path,
                               const std::vector<Measurement>& measured)
{
    struct Record {
        Covariance step, p;
        State x;
        double error, total;
    };
    std::vector<Record> records;
    records.reserve(segments.size());
    Belief now = start;
    for (size_t i = 0; i < segments.size(); ++i) {
        const Transition transition(segments[i]->reference.t - now.t);
        transition.apply(now.x, now.p, path[i].mode);
        now.t = segments[i]->reference.t;
        if (i == 0) // the path may count its cycles from elsewhere
            now.x[0] += std::round(path[0].x[0] - now.x[0]);
        const double error = measured[i].phase - now.x[0];
        const double total = now.p(0, 0) + measured[i].variance;
        records.push_back({transition.step, now.p, now.x, error, total});
        const State gain = now.p.col(0) / total;
        now.x += gain * error;
        now.p -= gain * gain.transpose() * total;
    }
    std::vector<State> states(segments.size());
    State pull = State::Zero();
    for (size_t i = segments.size(); i-- > 0;) {
        const Record& r = records[i];
        pull[0] += (r.error - r.p.col(0).dot(pull)) / r.total;
        states[i] = r.x + r.p * pull;
        pull = r.step.transpose() * pull;
    }
    return states;
}

// The carrier's amplitude at each segment, averaged until it is known within about 0.7 dB.
std::vector<double> amplitudes(const std::vector<const Segment*>& segments,
                               const std::vector<cd>& means, const std::vector<Trace>& path)
{
    const size_t n = segments.size();
    std::vector<double> sum(n + 1), weight(n + 1), result(n);
    for (size_t i = 0; i < n; ++i) {
        const double w = segments[i]->duration_s * square(segments[i]->gain);
        sum[i + 1] = sum[i] + w * means[i].real() / segments[i]->gain;
        weight[i + 1] = weight[i] + w;
    }
    for (size_t i = 0; i < n; ++i) {
        const double longest_s = path[i].mode.agility >= 4 ? 1.5 : 12;
        for (size_t reach = 2;; reach += reach / 2) {
            const size_t a = i - std::min(i, reach), b = std::min(n, i + reach + 1);
            const double span = weight[b] - weight[a];
            result[i] = std::max(0.0, (sum[b] - sum[a]) / span);
            if (square(result[i]) * span > 80 * segments[i]->noise_density || span > longest_s ||
                b - a == n)
                break;
        }
    }
    return result;
}

std::vector<cd> correlate(const std::vector<const Segment*>& segments,
                          const std::vector<State>& states)
{
    std::vector<cd> means;
    for (size_t i = 0; i < segments.size(); ++i)
        means.push_back(segments[i]->along(states[i][0], states[i][1]));
    return means;
}

std::vector<Measurement> measure(const std::vector<const Segment*>& segments,
                                 const std::vector<Trace>& path, const std::vector<State>& states)
{
    const auto means = correlate(segments, states);
    const auto amplitude = amplitudes(segments, means, path);
    std::vector<Measurement> measured;
    for (size_t i = 0; i < segments.size(); ++i) {
        const double variance = segments[i]->noise_density / segments[i]->duration_s;
        const double expected =
            std::max(amplitude[i], std::sqrt(segments[i]->noise_density)) * segments[i]->gain;
        const double kappa = 2 * square(expected) / variance;
        // A weak segment is best used through its quadrature part, a strong one by its angle.
        if (kappa < 12)
            measured.push_back(
                {states[i][0] + means[i].imag() / expected / two_pi, 1 / kappa / square(two_pi)});
        else
            measured.push_back({states[i][0] + std::arg(means[i]) / two_pi,
                                phase_variance(2 * expected * std::abs(means[i]) / variance)});
    }
    return measured;
}

} // namespace

Knots smooth(const Belief& start, const std::vector<const Segment*>& segments,
             std::vector<Trace> path)
{
    const size_t n = segments.size();
    std::vector<State> filtered, states;
    for (const Trace& trace : path)
        filtered.push_back(trace.x);

    // Merging lets a calm hypothesis borrow from livelier ones, so its own modes may be too stiff
    // to retrace it. They are loosened until they can.
    const auto measured = measure(segments, path, filtered);
    for (int tries = 0; tries < 4; ++tries) {
        states = smooth_once(start, segments, path, measured);
        size_t astray = 0;
        for (size_t i = 0; i < n; ++i)
            astray += std::abs(states[i][0] - filtered[i][0]) > 0.3;
        if (astray <= n / 25)
            break;
        for (Trace& trace : path)
            trace.mode.agility = std::min(trace.mode.agility + 1, Mode::agilities - 1);
    }
    for (int pass = 0; pass < 2; ++pass)
        states = smooth_once(start, segments, path, measure(segments, path, states));

    const auto amplitude = amplitudes(segments, correlate(segments, states), path);
    Knots knots(n);
    for (size_t i = 0; i < n; ++i) {
        knots[i].motion = motion_of(states[i], segments[i]->reference.t);
        knots[i].cn0_hz = std::max(square(amplitude[i]) / segments[i]->noise_density, 0.1);
        // So weak a carrier can be followed only at rest; a lively path finds as much in noise.
        knots[i].locked =
            knots[i].cn0_hz > 1.5 || (path[i].mode.agility < 3 && std::abs(states[i][2]) < 5);
    }
    // The segments' own noise estimate takes in a strong signal's modulation; a closer one does
    // not.
    for (size_t first = 0, end; first < n; first = end) {
        end = first + 75 > n ? n : first + 50;
        std::vector<double> close, wide;
        for (size_t i = first; i < end; ++i)
            if (segments[i]->close_noise > 0)
                close.push_back(segments[i]->close_noise),
                    wide.push_back(segments[i]->noise_density);
        const double noise = median(close) / 0.918; // the median of a mean of four cells
        if (close.size() > 10 && noise < 0.7 * median(wide))
            for (size_t i = first; i < end; ++i)
                knots[i].cn0_hz = square(amplitude[i]) / std::max(noise, 1e-4 * median(wide)) + 0.1;
    }
    return knots;
}

} // namespace gr::deepspace
