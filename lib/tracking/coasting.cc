#include "tracking/coasting.h"

#include "tracking/segment.h"

#include <Eigen/QR>

#include <numeric>

namespace gr::deepspace
{
namespace
{

// A lively path can find up to 10 Hz of C/N0 in noise, so the track is relied on from this level
// up. The last of it is the least sure, and is left out too.
constexpr double strong_cn0_hz = 16, margin_s = 0.3;
constexpr double longest_fade_s = 8, side_s = Coasting::reach_s - margin_s, shortest_side_s = 1;
constexpr double acquisition_s = 3; // after this, a strong carrier is on the track if it was there
// Each side of a fade falls at least this much in level towards it. A blackout begins at once.
constexpr double least_fall = 2;
// A swing of the bridle needs a dozen terms. One is kept if it saves this much chi-square, and some
// are added so that the stated error covers those that the sides are too noisy to show.
constexpr int most_degree = 18, spare_terms = 2;
constexpr double term_cost = 5;
constexpr double most_error_hz = 3; // one standard deviation, for a knot to count as locked
constexpr double least_jolt_bend =
    2.5;                        // the change of drift a second in a fade, over that beside it
constexpr double agreed_hz = 1; // between the track and the course, beyond twice that
constexpr double step_s = 0.1, least_cn0_hz = 0.5;
constexpr size_t level_steps = 7; // either side of a knot, over which its level is measured

bool is_strong(const Knot& knot)
{
    return knot.locked && knot.cn0_hz >= strong_cn0_hz;
}

// The knots that are strong and of one run, going away from a fade. Empty unless they rise.
template <class Iterator>
Knots side_of(Iterator edge, Iterator end)
{
    Knots side;
    double peak_hz = 0;
    for (auto knot = edge; knot != end && is_strong(*knot); ++knot) {
        const double away_s = std::abs(knot->motion.t - edge->motion.t);
        const bool later = knot->motion.t > edge->motion.t;
        if (away_s > margin_s + side_s || (later && knot->starts_run))
            break;
        if (away_s >= margin_s && knot->reading.variance > 0)
            side.push_back(*knot), peak_hz = std::max(peak_hz, knot->cn0_hz);
        if (knot != edge && knot->starts_run)
            break;
    }
    const bool rises = !side.empty() && peak_hz > least_fall * side[0].cn0_hz &&
                       std::abs(side.back().motion.t - side[0].motion.t) > shortest_side_s;
    return rises ? side : Knots();
}

// One Chebyshev series through the phases of both sides, whose cycles are counted separately.
class Course
{
public:
    Course(const Knots& before, const Knots& after)
        : d_middle_s((before.back().motion.t + after.back().motion.t) / 2),
          d_half_s(after.back().motion.t - d_middle_s)
    {
        const Eigen::Index n = before.size() + after.size();
        const int most = int(std::min<Eigen::Index>(most_degree, n / 3)) + 2;
        Eigen::MatrixXd terms(n, most);
        Eigen::VectorXd phases(n);
        Eigen::Index row = 0;
        for (const Knots* side : {&before, &after}) {
            Motion last = side->front().motion;
            for (const Knot& knot : *side) {
                Motion path = knot.motion;
                path.phase += std::round(last.at(path.t).phase - path.phase);
                const double weight = 1 / std::sqrt(knot.reading.variance);
                terms.row(row) = weight * basis(path.t, most).row(0);
                terms(row, 0) = weight * (side == &after);
                phases[row++] =
                    weight * (path.phase - side->front().motion.phase + knot.reading.residual);
                last = path;
            }
        }
        // One factorisation holds the fits of every degree.
        const Eigen::HouseholderQR<Eigen::MatrixXd> qr(terms);
        const Eigen::VectorXd turned = qr.householderQ().transpose() * phases;
        const auto misfit = [&](int count) { return turned.tail(n - count).squaredNorm(); };
        d_scatter = std::max(1.0, misfit(most) / (n - most));
        int best = 3;
        for (int count = best; count <= most; ++count)
            if ((misfit(best) - misfit(count)) / d_scatter > term_cost * (count - best))
                best = count;
        const auto root = [&](int count) -> Eigen::MatrixXd {
            return qr.matrixQR().topLeftCorner(count, count).triangularView<Eigen::Upper>();
        };
        const auto series = [&](int count) -> Eigen::VectorXd {
            return root(count).triangularView<Eigen::Upper>().solve(turned.head(count));
        };
        const int count = std::min(best + spare_terms, most);
        d_root = root(count), d_series = series(count);
        for (int other : {count - spare_terms, count - 1, count + 1, count + spare_terms})
            if (other >= 3 && other <= most)
                d_rivals.push_back(series(other));
    }

    Motion at(double t) const { return along(d_series, t); }
    // What the noise leaves unknown, or else half of what the degree decides, as it does about a
    // jolt.
    double error_hz(double t) const
    {
        const Eigen::VectorXd slopes = basis(t, d_series.size()).row(1).transpose();
        double error = std::sqrt(d_scatter) *
                       d_root.transpose().triangularView<Eigen::Lower>().solve(slopes).norm();
        for (const Eigen::VectorXd& rival : d_rivals)
            error = std::max(error, std::abs(along(rival, t).freq - at(t).freq) / 2);
        return error;
    }

private:
    Motion along(const Eigen::VectorXd& series, double t) const
    {
        const Eigen::Vector3d values = basis(t, series.size()) * series;
        return {t, values[0], values[1], values[2]};
    }

    // The terms and their two derivatives. The first column is left for the step in phase.
    Eigen::MatrixXd basis(double t, Eigen::Index count) const
    {
        const double x = (t - d_middle_s) / d_half_s;
        Eigen::MatrixXd b = Eigen::MatrixXd::Zero(3, count);
        b(0, 1) = 1, b(0, 2) = x, b(1, 2) = 1 / d_half_s;
        for (Eigen::Index k = 3; k < count; ++k) {
            b.col(k) = 2 * x * b.col(k - 1) - b.col(k - 2);
            b(1, k) += 2 * b(0, k - 1) / d_half_s, b(2, k) += 4 * b(1, k - 1) / d_half_s;
        }
        return b;
    }

    double d_middle_s, d_half_s, d_scatter;
    Eigen::MatrixXd d_root;
    Eigen::VectorXd d_series;
    std::vector<Eigen::VectorXd> d_rivals; // of a few terms more or fewer
};

// Where the drift changes much faster within the fade than on either side, a jolt may have done it.
// The carrier then kept to each side's own line, up to the corner where they meet.
class Corner
{
public:
    Corner(const Knots& before, const Knots& after)
        : d_before(half_of(before, 0)), d_after(half_of(after, 0))
    {
        const auto bend = [](const Motion& a, const Motion& b) {
            return std::abs((a.rate - b.rate) / (a.t - b.t));
        };
        const double calm =
            std::max(bend(d_before, half_of(before, 1)), bend(d_after, half_of(after, 1)));
        d_is_likely = bend(d_before, d_after) > least_jolt_bend * calm;
    }

    // How far a smooth course would then be out.
    double error_hz(const Motion& course) const
    {
        const Motion early = d_before.at(course.t), late = d_after.at(course.t);
        const bool is_past = (late.freq - early.freq) * (late.rate - early.rate) > 0;
        return d_is_likely ? std::abs((is_past ? late : early).freq - course.freq) : 0;
    }

private:
    // The chord of a side's nearer (0) or further half.
    static Motion half_of(const Knots& side, size_t half)
    {
        const Motion& a = side[half * (side.size() - 1) / 2].motion;
        const Motion& b = side[(half + 1) * (side.size() - 1) / 2].motion;
        return {(a.t + b.t) / 2, 0, (a.freq + b.freq) / 2, (b.freq - a.freq) / (b.t - a.t)};
    }

    Motion d_before, d_after;
    bool d_is_likely;
};

// From the power along the course, since its phase is not known.
void measure_levels(const View& view, Knots& knots)
{
    const double rate = view.sample_rate();
    const size_t parts = std::clamp<size_t>(step_s * rate, 2, Segment::most_parts);
    const size_t n = std::max<size_t>(1, step_s * rate / parts) * parts;
    std::vector<double> powers;
    double noise_density = 1e-40;
    for (const Knot& knot : knots) {
        auto samples = view.read(std::llround(knot.motion.t * rate - n / 2.0), n);
        const Segment segment(samples, parts, knot.motion, rate);
        powers.push_back(std::norm(segment.along(knot.motion.phase, knot.motion.freq)));
        noise_density += segment.beside.level().density / knots.size();
    }
    for (size_t i = 0; i < knots.size(); ++i) {
        const auto from = powers.begin() + (i - std::min(i, level_steps));
        const auto to = powers.begin() + std::min(knots.size(), i + level_steps + 1);
        const double power = std::accumulate(from, to, 0.0) / (to - from);
        knots[i].cn0_hz = std::max(power / noise_density - rate / n, least_cn0_hz);
    }
}

// `fade` runs from one side to the other. It is kept from each end while it agrees with the
// course, and so wholly if the carrier was followed through.
Knots coast(const View& view, const Knots& fade, const Course& course, const Corner& corner)
{
    const auto agrees = [&](const Knot& knot) {
        const double t = knot.motion.t;
        return knot.locked &&
               std::abs(knot.motion.freq - course.at(t).freq) < agreed_hz + 2 * course.error_hz(t);
    };
    size_t first = 0, last = fade.size() - 1;
    while (first < last && !fade[first + 1].starts_run && agrees(fade[first + 1]))
        ++first;
    while (last > first + 1 && !fade[last].starts_run && agrees(fade[last - 1]))
        --last;
    if (first == last)
        return {};
    Knots knots;
    for (double t = fade[first].motion.t + step_s / 2; t < fade[last].motion.t; t += step_s)
        knots.push_back(
            {course.at(t), 0,
             std::max(course.error_hz(t), corner.error_hz(course.at(t)) / 2) < most_error_hz});
    measure_levels(view, knots);
    knots.insert(knots.begin(), fade.begin(), fade.begin() + first + 1);
    knots.push_back(fade[last]);
    knots.back().starts_run = false;
    return knots;
}

} // namespace

double Coasting::holds_from_s() const
{
    return d_fade_s.value_or(INFINITY) - 2 * margin_s;
}

double Coasting::needs_from_s() const
{
    return d_fade_s.value_or(d_examined_s) - reach_s;
}

Knots Coasting::advance(const View& view, const Path& track, double now_s, bool final)
{
    const Knots knots = track.between(-INFINITY, INFINITY);
    const auto from = [&](double t) {
        return std::find_if(knots.begin(), knots.end(), [t](auto& k) { return k.motion.t >= t; });
    };
    for (auto edge = from(d_fade_s.value_or(d_examined_s)); edge != knots.end(); ++edge) {
        d_fade_s.reset(), d_examined_s = edge->motion.t;
        const bool last = edge + 1 == knots.end();
        if (!is_strong(*edge) || (!last && is_strong(edge[1]) && !edge[1].starts_run))
            continue;
        const Knots before = side_of(std::make_reverse_iterator(edge + 1), knots.rend());
        if (before.empty())
            continue;
        // Whatever rises again within the longest fade ends it, once all of that side is known.
        const double limit_s = edge->motion.t + longest_fade_s;
        const double known_s =
            final ? INFINITY : std::max(knots.back().motion.t, now_s - acquisition_s) - reach_s;
        for (auto end = edge + 1; end < from(std::min(limit_s, known_s)); ++end) {
            if (!is_strong(*end) || (is_strong(end[-1]) && !end->starts_run))
                continue;
            if (const Knots after = side_of(end, knots.end()); !after.empty()) {
                d_examined_s = end->motion.t;
                return coast(view, {from(before[0].motion.t), from(after[0].motion.t) + 1},
                             Course(before, after), Corner(before, after));
            }
        }
        if (known_s < limit_s) {
            d_fade_s = edge->motion.t;
            return {};
        }
    }
    return {};
}

} // namespace gr::deepspace
