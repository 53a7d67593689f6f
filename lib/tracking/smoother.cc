#include "tracking/smoother.h"

#include "acquisition/lock_detector.h"

namespace gr::deepspace
{
namespace
{

// Under this concentration a segment is best used through its quadrature part, not its angle.
constexpr double least_kappa_for_angle = 12;
// An amplitude is averaged over this energy, over the noise density, or else over this time: short
// from the agility at which carriers also fade.
constexpr double amplitude_energy = 80, calm_average_s = 12, agile_average_s = 1.5;
// Nor is it averaged beyond a change of level: all the means so far must agree within this.
constexpr double level_sigmas = 2;
// The smoothed path retraces the beam's if no more than this share is this far from it.
constexpr double astray_share = 0.04, astray_cycles = 0.3;
constexpr int most_loosenings = 4;
// Under this C/N0 a carrier can be followed only at rest; a lively path finds as much in noise.
constexpr double least_lively_cn0_hz = 1.5, resting_rate_hz_s = 5;
constexpr int resting_agility = 2;
// The liveliest paths need a C/N0 of this many times their entropy rate.
constexpr double entropy_margin = 1.3;
// A carrier keeps its phase for this long, in part at least; the slowest data do not.
constexpr double coherence_s = 1;

struct Measurement {
    double phase, variance;
};

// The modified Bryson-Frazier smoother, which inverts no matrix. `variances` are of the phases.
std::vector<State> smooth_once(const Belief& start, const std::vector<const Segment*>& segments,
                               const std::vector<Trace>& path,
                               const std::vector<Measurement>& measured,
                               std::vector<double>* variances = nullptr)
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
    Covariance information = Covariance::Zero(); // that later segments hold on the state
    for (size_t i = segments.size(); variances && i-- > 0;) {
        const Record& r = records[i];
        Covariance kept = Covariance::Identity();
        kept.col(0) -= r.p.col(0) / r.total;
        information = kept.transpose() * information * kept;
        information(0, 0) += 1 / r.total;
        (*variances)[i] = r.p(0, 0) - r.p.col(0).dot(information * r.p.col(0));
        information = r.step.transpose() * information * r.step;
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
        const double longest_s =
            path[i].mode.agility >= Mode::fading_agility ? agile_average_s : calm_average_s;
        double low = -INFINITY, high = INFINITY;
        for (size_t reach = 2;; reach += reach / 2) {
            const size_t a = i - std::min(i, reach), b = std::min(n, i + reach + 1);
            const double span = weight[b] - weight[a];
            const double mean = (sum[b] - sum[a]) / span;
            const double error = level_sigmas * std::sqrt(segments[i]->noise_density / (2 * span));
            low = std::max(low, mean - error), high = std::min(high, mean + error);
            if (low > high)
                break;
            result[i] = std::max(0.0, mean);
            if (square(result[i]) * span > amplitude_energy * segments[i]->noise_density ||
                span > longest_s || b - a == n)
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
        if (kappa < least_kappa_for_angle)
            measured.push_back(
                {states[i][0] + means[i].imag() / expected / two_pi, 1 / kappa / square(two_pi)});
        else
            measured.push_back({states[i][0] + std::arg(means[i]) / two_pi,
                                phase_variance(2 * expected * std::abs(means[i]) / variance)});
    }
    return measured;
}

// Whether each segment is part of a line. The path's phase can follow data and narrow-band noise
// too, so the test goes along the integral of its frequency instead. It may look either way, so
// that a step in the phase leaves both sides locked.
std::vector<bool> coherence(const std::vector<const Segment*>& segments,
                            const std::vector<State>& states, const std::vector<cd>& means)
{
    const size_t n = segments.size();
    std::vector<LineSums> sums(n + 1);
    double walked = 0; // how far the phase has gone from that integral, in cycles
    for (size_t i = 0; i < n; ++i) {
        if (i > 0) {
            const double dt = segments[i]->reference.t - segments[i - 1]->reference.t;
            const State &a = states[i - 1], &b = states[i];
            walked += b[0] - a[0] - dt * (a[1] + b[1]) / 2 + dt * dt * (b[2] - a[2]) / 12;
        }
        sums[i + 1] = sums[i].with(means[i] * phasor(walked), segments[i]->duration_s,
                                   segments[i]->noise_density);
    }
    std::vector<bool> coherent(n);
    for (size_t i = 0; i < n; ++i) {
        const size_t count = std::min(n, size_t(coherence_s / segments[i]->duration_s) + 1);
        const size_t ending = std::max(i + 1, count), starting = std::min(i, n - count);
        coherent[i] = (sums[ending] - sums[ending - count]).is_coherent() ||
                      (sums[starting + count] - sums[starting]).is_coherent();
    }
    return coherent;
}

} // namespace

Knots smooth(const Belief& start, const std::vector<const Segment*>& segments,
             std::vector<Trace> path)
{
    const size_t n = segments.size();
    std::vector<State> filtered, states;
    const std::vector<Trace> traced = path;
    for (const Trace& trace : path)
        filtered.push_back(trace.x);

    // Merging lets a calm hypothesis borrow from livelier ones, so its own modes may be too stiff
    // to retrace it. They are loosened until they can.
    const auto measured = measure(segments, path, filtered);
    for (int tries = 0; tries < most_loosenings; ++tries) {
        states = smooth_once(start, segments, path, measured);
        size_t astray = 0;
        for (size_t i = 0; i < n; ++i)
            astray += std::abs(states[i][0] - filtered[i][0]) > astray_cycles;
        if (astray <= astray_share * n)
            break;
        for (Trace& trace : path)
            trace.mode.agility = std::min(trace.mode.agility + 1, Mode::agilities - 1);
    }
    std::vector<double> variances(n);
    states = smooth_once(start, segments, path, measure(segments, path, states));
    states = smooth_once(start, segments, path, measure(segments, path, states), &variances);

    const auto means = correlate(segments, states);
    const auto amplitude = amplitudes(segments, means, path);
    const auto coherent = coherence(segments, states, means);
    Knots knots(n);
    for (size_t i = 0; i < n; ++i) {
        knots[i].motion = motion_of(states[i], segments[i]->reference.t);
        knots[i].cn0_hz = std::max(square(amplitude[i]) / segments[i]->noise_density, 0.1);
        knots[i].locked =
            knots[i].cn0_hz > least_lively_cn0_hz ||
            (path[i].mode.agility <= resting_agility && std::abs(states[i][2]) < resting_rate_hz_s);
        knots[i].locked &= coherent[i];
        const double followed_hz = knots[i].cn0_hz * square(segments[i]->gain) *
                                   segments[i]->noise_density / segments[i]->loudest_density;
        if (traced[i].mode.agility > Mode::fading_agility)
            knots[i].locked &=
                followed_hz > entropy_margin * traced[i].mode.entropy_rate(followed_hz);
    }
    const auto readings = measure(segments, path, states);
    for (size_t i = 0; i < n; ++i) {
        const double kappa = 2 * std::max(knots[i].cn0_hz, 1.0) * square(segments[i]->gain) *
                             segments[i]->duration_s;
        knots[i].reading = {
            readings[i].phase - states[i][0], 1 / kappa / square(two_pi), variances[i],
            means[i].real() / segments[i]->gain * std::sqrt(2 / segments[i]->noise_density),
            segments[i]->duration_s};
    }
    return knots;
}

} // namespace gr::deepspace
