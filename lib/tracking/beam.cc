#include "tracking/beam.h"

#include "dsp/statistics.h"

#include <Eigen/Cholesky>

#include <numeric>
#include <optional>
#include <utility>

namespace gr::deepspace
{
namespace
{

constexpr double beam_depth_nats = 14;
constexpr double merge_distance = 1.5; // squared, in the stronger hypothesis' own covariance
constexpr double least_cn0_hz = 1.2;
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
    constexpr double chance = 0.02;
    const size_t leaders = std::min<size_t>(d_hypotheses.size(), 6);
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
            other.log_weight += std::log(chance * odds);
            if (other.mode.valid())
                d_hypotheses.push_back(other), left -= chance * odds;
        }
        if (i < 2) { // a step in acceleration
            Survivor jolted = d_hypotheses[i];
            jolted.mode.agility = std::max(jolted.mode.agility, 3);
            jolted.p(3, 3) += square(30);
            jolted.log_weight += std::log(chance * 0.1);
            d_hypotheses.push_back(jolted), left -= chance * 0.1;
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
    // The amplitude averages enough energy to be known within 1 dB, but keeps up with fading.
    const double memory_s = parent.mode.agility >= 4 ? 0.6 : 6;
    const double pace = std::min(0.5, std::max(snr / 40, segment.duration_s / memory_s));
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
    std::vector<size_t> order(children.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
        return children[a].log_weight > children[b].log_weight;
    });

    struct Leader {
        State x;
        double freq_reach, phase_reach;
        size_t child, slot;
        std::optional<Eigen::LLT<Covariance>> root;
    };
    std::vector<Leader> leaders[Mode::agilities][Mode::jitters];
    d_hypotheses.clear();
    for (size_t index : order) {
        const Survivor& child = children[index];
        if (child.log_weight < children[order[0]].log_weight - beam_depth_nats)
            break;
        auto& peers = leaders[child.mode.agility][child.mode.jitter];
        bool merged = false;
        for (Leader& leader : peers) {
            if (square(child.x[1] - leader.x[1]) > leader.freq_reach)
                continue;
            State difference = child.x - leader.x;
            difference[0] = wrap(difference[0]);
            if (square(difference[0]) > leader.phase_reach ||
                child.p(3, 3) > 5 * children[leader.child].p(3, 3))
                continue;
            if (!leader.root)
                leader.root.emplace(children[leader.child].p);
            if (leader.root->matrixL().solve(difference).squaredNorm() < merge_distance) {
                Survivor& into = d_hypotheses[leader.slot];
                absorb(into, child, difference + leader.x - into.x);
                merged = true;
                break;
            }
        }
        if (!merged && d_hypotheses.size() < width) {
            peers.push_back({child.x,
                             merge_distance * child.p(1, 1),
                             merge_distance * child.p(0, 0),
                             index,
                             d_hypotheses.size(),
                             {}});
            d_hypotheses.push_back(child);
        }
    }
    std::stable_sort(d_hypotheses.begin(), d_hypotheses.end(),
                     [](const auto& a, const auto& b) { return a.log_weight > b.log_weight; });
}

double Beam::update(const Segment& segment, size_t width)
{
    for (size_t i = 0; i < d_hypotheses.size(); ++i)
        d_hypotheses[i].parent = int(i);
    const double t = segment.reference.t;
    const double cn0_hz = square(best().amplitude) / segment.noise_density;
    if (t - d_modes_offered_t > std::min(0.45, 10 / cn0_hz)) {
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
