#include "array/schemes.h"

#include "array/sum.h"

#include <Eigen/Cholesky>

namespace gr::deepspace
{

Eigen::VectorXd phase_weights(const Eigen::MatrixXd& p, const Eigen::MatrixXd& r)
{
    Eigen::VectorXd best;
    double most = -1;
    for (double gamma = 1e-4; gamma < 2e4; gamma *= 10) {
        Eigen::VectorXd alpha = (p + gamma * r).ldlt().solve(Eigen::VectorXd::Ones(p.rows()));
        alpha /= alpha.sum();
        const double m = std::min(alpha.dot(p * alpha), 0.5);
        const double index = (1 - m + m * m) / alpha.dot(r * alpha);
        if (!best.size() || index > most)
            most = index, best = alpha;
    }
    return best;
}

Schemes::Schemes(const std::string& scheme, int symbols, double samples_a_symbol)
    : d_length(std::max<size_t>(std::llround(samples_a_symbol), 1)),
      d_span(scheme == "aligned" ? within("aligned_symbols", symbols, 1, 1e6) : 0),
      d_auto(scheme == "auto")
{
    require(d_span || d_auto || scheme == "linear", "unknown scheme '", scheme,
            "': use auto, linear or aligned");
}

std::vector<cf> Schemes::turns(const Dumps& dumps, size_t first, size_t end, size_t step,
                               const Eigen::VectorXd& alpha)
{
    // Phases are taken from the plain sum's, which removes the data and keeps them from wrapping.
    std::vector<cf> result(alpha.size());
    float mean = 0;
    for (size_t i = 0; i < result.size(); ++i) {
        cf sum = 1e-30f;
        for (size_t k = first; k < end; k += step)
            sum += dumps[i][k] * std::conj(dumps.back()[k]);
        result[i] = std::conj(sum) / std::abs(sum);
        mean += alpha[i] * std::arg(sum);
    }
    for (cf& turn : result)
        turn *= std::polar(1.f, mean);
    return result;
}

void Schemes::choose_span(const Dumps& dumps, const Eigen::VectorXd& alpha)
{
    // Phases from the even dumps are tried on the odd ones, whose noise they cannot have fitted.
    const size_t count = std::min<size_t>(dumps[0].size(), 512) / 2 * 2;
    d_powers.resize(5);
    size_t best = 0;
    for (size_t rung = 0; rung < d_powers.size() && count > 0; ++rung) {
        const size_t span = rung ? 2 << 2 * (rung - 1) : count;
        double power = 0;
        for (size_t first = 0; first < count; first += span) {
            const size_t end = std::min(first + span, count);
            const auto turn =
                rung ? turns(dumps, first, end, 2, alpha) : std::vector<cf>(alpha.size(), 1);
            for (size_t k = first + 1; k < end; k += 2) {
                cf sum;
                for (size_t i = 0; i < turn.size(); ++i)
                    sum += dumps[i][k] * turn[i];
                power += std::norm(sum);
            }
        }
        d_powers[rung] = 0.95 * d_powers[rung] + power;
        if (d_powers[rung] > std::max(d_powers[best], 1.01 * d_powers[0]))
            best = rung;
    }
    d_span = best ? 2 << 2 * (best - 1) : 0;
}

void Schemes::combine(const std::vector<std::vector<cf>>& antennas,
                      const std::vector<double>& weights, const Eigen::VectorXd& alpha,
                      std::vector<cf>& out)
{
    const size_t n = antennas[0].size(), count = n / d_length;
    out.resize(n);
    Dumps dumps;
    if (!is_linear()) {
        dumps.assign(antennas.size() + 1, std::vector<cf>(count));
        for (size_t i = 0; i < antennas.size(); ++i) {
            integrate_and_dump(antennas[i].data(), d_length, count, dumps[i].data());
            for (size_t k = 0; k < count; ++k)
                dumps.back()[k] += dumps[i][k] *= float(weights[i] / d_length);
        }
    }
    if (d_auto)
        choose_span(dumps, alpha);
    const bool aligns = d_span > 0 && count > 0;
    std::vector<Branch> branches(antennas.size());
    for (size_t first = 0, end; first * d_length < n; first = end) {
        end = aligns && first + d_span < count ? first + d_span : n;
        const auto turn = aligns ? turns(dumps, first, std::min(end, count), 1, alpha)
                                 : std::vector<cf>(antennas.size(), 1);
        const size_t from = first * d_length, to = std::min(end * d_length, n);
        for (size_t i = 0; i < antennas.size(); ++i)
            branches[i] = {&antennas[i][from], weights[i] * cd(turn[i])};
        weighted_sum(branches, to - from, &out[from]);
    }
}

} // namespace gr::deepspace
