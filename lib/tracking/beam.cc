#include "tracking/beam.h"

#include "dsp/statistics.h"

#include <Eigen/Cholesky>

#include <optional>
#include <utility>

namespace gr::deepspace
{
namespace
{

constexpr double beam_depth_nats = 14;
constexpr double merge_distance = 1.5; // squared, in the stronger hypothesis' own covariance
// A hypothesis that has just allowed for a jolt has this many times the variance in acceleration,
// and must not be merged back at once.
constexpr double most_merge_ratio = 5;
constexpr double least_cn0_hz = 1.2; // an amplitude of nothing would cost nothing to follow
// The best few hypotheses are offered other modes at this chance, as often as this much energy over
// the noise density has come in to tell them apart, or else at this interval.
constexpr size_t mode_leaders = 6, jolt_leaders = 2;
constexpr double mode_chance = 0.02, mode_energy = 10, longest_mode_interval_s = 0.45;
constexpr double jolt_hz_s2 = 30; // the step in acceleration that is offered with them
// The amplitude averages enough energy to be known within 1 dB, but keeps up with fading.
constexpr double amplitude_energy = 40, calm_memory_s = 6, fading_memory_s = 0.6;
constexpr double most_kappa = 300; // no real carrier is truer to the model than this

// A measured phase has a von Mises law. A wrapped normal over a uniform floor, with the same first
// two circular moments, stands in for it and keeps every hypothesis Gaussian.
struct PhaseLaw {
    double variance; // cycles^2
    double floor;
};

PhaseLaw phase_law(double kappa)
{
    constexpr int steps = 16, end = 24;
    static const auto table = [] {
        std::vector<PhaseLaw> laws;
        for (int i = 0; i < steps * end; ++i) {
            const double k = (i + 0.5) / steps;
            double ratio = 0, second = 0; // I(n) / I(n - 1), by continued fraction
            for (int n = 80; n > 0; --n)
                second = std::exchange(ratio, 1 / (2 * n / k + ratio));
            const double variance = -2.0 / 3 * std::log(second);
            laws.push_back(
                {variance / square(two_pi), std::max(1 - ratio * std::exp(variance / 2), 1e-3)});
        }
        return laws;
    }();
    if (kappa < end)
        return table[size_t(kappa * steps)];
    return {1 / (std::min(kappa, most_kappa) - 0.5) / square(two_pi), 1e-3};
}

// Folds `other` into `into`, keeping the mean and covariance of the two.
void absorb(Survivor& into, const Survivor& other, const State& difference)
{
    const double total = log_add(into.log_weight, other.log_weight);
    const double share = std::exp(other.log_weight - total);
    into.x += share * difference;
    into.p = (1 - share) * into.p + share * other.p +
             (share * (1 - share)) * difference * difference.transpose();
    into.amplitude += share * (other.amplitude - into.amplitude);
    into.log_weight = total;
}

} // namespace

double phase_variance(double kappa)
{
    const PhaseLaw law = phase_law(kappa);
    return law.variance / (1 - law.floor);
}

Beam::Beam(double t, const State& x, const Covariance& p, double amplitude, int most_agility,
           double max_rate_hz_s)
    : d_t(t), d_modes_offered_t(t), d_max_rate(max_rate_hz_s)
{
    constexpr int phases = 4;
    for (int agility = 0; agility <= most_agility; ++agility)
        for (int k = 0; k < phases; ++k) {
            Survivor h{x, p, {agility, 0}, -std::log(phases * (most_agility + 1)), amplitude, 0};
            h.x[0] += double(k) / phases;
            h.p(0, 0) = square(0.5 / phases);
            // A calm carrier has little acceleration and jerk to begin with.
            const double scale = std::pow(10.0, agility - 3);
            h.p(3, 3) = std::min(p(3, 3), square(25 * scale));
            h.p(4, 4) = std::min(p(4, 4), square(2 * scale));
            d_hypotheses.push_back(h);
        }
}

void Beam::offer_other_modes()
{
    const size_t leaders = std::min<size_t>(d_hypotheses.size(), mode_leaders);
    for (size_t i = 0; i < leaders; ++i) {
        double left = 1;
        for (auto [agility, jitter, odds] : {std::tuple{1, 0, 1.0},
                                             {-1, 0, 1.0},
                                             {2, 0, 0.1},
                                             {0, 1, 0.5},
                                             {0, -1, 1.0},
                                             {0, 2, 0.03}}) {
            Survivor other = d_hypotheses[i];
            other.mode = {other.mode.agility + agility, other.mode.jitter + jitter};
            other.log_weight += std::log(mode_chance * odds);
            if (other.mode.valid())
                d_hypotheses.push_back(other), left -= mode_chance * odds;
        }
        if (i < jolt_leaders) {
            Survivor jolted = d_hypotheses[i];
            jolted.mode.agility = std::max(jolted.mode.agility, 3);
            jolted.p(3, 3) += square(jolt_hz_s2);
            jolted.log_weight += std::log(mode_chance * 0.1);
            d_hypotheses.push_back(jolted), left -= mode_chance * 0.1;
        }
        d_hypotheses[i].log_weight += std::log(left);
    }
}

void Beam::branch(const Survivor& parent, const Segment& segment, std::vector<Survivor>& out) const
{
    const cd z = segment.along(parent.x[0], parent.x[1]);
    const double variance = segment.noise_density / segment.duration_s;
    const double expected = parent.amplitude * segment.gain, snr = square(expected) / variance;
    const double magnitude = std::sqrt(std::norm(z)), kappa = 2 * expected * magnitude / variance;
    const double spread = parent.p(0, 0);

    Survivor child = parent;
    child.log_weight += log_bessel_i0(kappa) - snr;
    const double memory_s =
        parent.mode.agility >= Mode::fading_agility ? fading_memory_s : calm_memory_s;
    const double pace =
        std::min(0.5, std::max(snr / amplitude_energy, segment.duration_s / memory_s));
    const double seen =
        snr > 8 ? magnitude : z.real() * std::exp(std::min(square(two_pi) * spread / 2, 0.4));
    child.amplitude = std::max(parent.amplitude + pace * (seen / segment.gain - parent.amplitude),
                               std::sqrt(least_cn0_hz * segment.noise_density));

    const PhaseLaw law = phase_law(kappa);
    const double base = child.log_weight, total = spread + law.variance;
    const double nearest = std::arg(z) / two_pi;
    const State gain = parent.p.col(0) / total;
    child.log_weight = base + std::log(law.floor);
    out.push_back(child); // the segment was an outlier

    child.p -= gain * gain.transpose() * total;
    const double height = base + std::log((1 - law.floor) / std::sqrt(two_pi * total));
    for (double error : {nearest, nearest - std::copysign(1.0, nearest)}) {
        const double cost = square(error) / (2 * total);
        if (cost > beam_depth_nats + 7)
            break;
        child.x = parent.x + gain * error;
        child.log_weight = height - cost;
        out.push_back(child);
    }
}

void Beam::merge_and_prune(const std::vector<Survivor>& children, size_t width)
{
    double best_weight = -INFINITY;
    for (const Survivor& child : children)
        best_weight = std::max(best_weight, child.log_weight);
    std::vector<std::pair<double, size_t>> order; // best first
    for (size_t i = 0; i < children.size(); ++i)
        if (children[i].log_weight >= best_weight - beam_depth_nats)
            order.emplace_back(-children[i].log_weight, i);
    std::sort(order.begin(), order.end());

    // Most pairs are told apart by frequency or phase alone, so those lie close in memory.
    struct Leader {
        double phase, freq, phase_reach, freq_reach;
        size_t child, slot;
    };
    std::vector<Leader> leaders[Mode::agilities][Mode::jitters];
    std::vector<std::optional<Eigen::LLT<Covariance>>> roots;
    roots.reserve(std::min(width, order.size()));
    d_hypotheses.clear();
    for (const auto& [cost, index] : order) {
        const Survivor& child = children[index];
        const double phase = wrap(child.x[0]), freq = child.x[1];
        auto& peers = leaders[child.mode.agility][child.mode.jitter];
        bool merged = false;
        for (const Leader& leader : peers) {
            const double apart = 0.5 - std::abs(std::abs(phase - leader.phase) - 0.5);
            if (std::max(square(freq - leader.freq) - leader.freq_reach,
                         square(apart) - leader.phase_reach) > 0)
                continue;
            const Survivor& first = children[leader.child];
            State difference = child.x - first.x;
            if (square(difference[2]) > merge_distance * first.p(2, 2) ||
                child.p(3, 3) > most_merge_ratio * first.p(3, 3))
                continue;
            difference[0] = wrap(difference[0]);
            auto& root = roots[leader.slot];
            if (!root)
                root.emplace(first.p);
            if (root->matrixL().solve(difference).squaredNorm() < merge_distance) {
                Survivor& into = d_hypotheses[leader.slot];
                absorb(into, child, difference + first.x - into.x);
                merged = true;
                break;
            }
        }
        if (!merged && d_hypotheses.size() < width) {
            peers.push_back({phase, freq, merge_distance * child.p(0, 0),
                             merge_distance * child.p(1, 1), index, d_hypotheses.size()});
            d_hypotheses.push_back(child);
            roots.emplace_back();
        }
    }
    order.clear();
    for (size_t i = 0; i < d_hypotheses.size(); ++i)
        order.emplace_back(-d_hypotheses[i].log_weight, i);
    std::sort(order.begin(), order.end());
    std::vector<Survivor> ranked;
    ranked.reserve(order.size());
    for (const auto& [cost, index] : order)
        ranked.push_back(d_hypotheses[index]);
    d_hypotheses = std::move(ranked);
}

double Beam::update(const Segment& segment, size_t width)
{
    for (size_t i = 0; i < d_hypotheses.size(); ++i)
        d_hypotheses[i].parent = int(i);
    const double t = segment.reference.t;
    const double cn0_hz = square(best().amplitude) / segment.noise_density;
    if (t - d_modes_offered_t > std::min(longest_mode_interval_s, mode_energy / cn0_hz)) {
        offer_other_modes();
        d_modes_offered_t = t;
    }

    const Transition transition(t - std::exchange(d_t, t));
    std::vector<Survivor> children;
    children.reserve(3 * d_hypotheses.size());
    for (Survivor& h : d_hypotheses) {
        transition.apply(h.x, h.p, h.mode);
        if (std::abs(h.x[1] - segment.reference.freq) * segment.duration_s < segment.parts / 3.0 &&
            std::abs(h.x[2]) < d_max_rate + 3 * std::sqrt(h.p(2, 2)))
            branch(h, segment, children);
    }
    merge_and_prune(children, width);
    if (empty())
        return -1e3;

    double sum = 0;
    for (const Survivor& h : d_hypotheses)
        sum += std::exp(h.log_weight - best().log_weight);
    const double gained = best().log_weight + std::log(sum);
    for (Survivor& h : d_hypotheses)
        h.log_weight -= gained;
    return gained;
}

std::vector<Trace> Beam::traces() const
{
    std::vector<Trace> traces;
    for (const Survivor& h : d_hypotheses)
        traces.push_back({h.parent, h.mode, h.x});
    return traces;
}

} // namespace gr::deepspace
