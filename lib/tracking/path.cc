#include "tracking/path.h"

namespace gr::deepspace
{
namespace
{

// A gap between two runs is bridged up to this length, if the energy in it over the noise density
// is too little to show a dropout; otherwise only up to a segment or two.
constexpr double longest_gap_s = 2, unseen_energy = 40, longest_strong_gap_s = 0.3;
constexpr double most_gap_mismatch_hz = 4; // between the two sides' courses, unless they cross
constexpr double jolt_s = 0.3; // a parachute opens in less; so far the corner may be rounded
// A jolt changes the rate by this much at least. A run may overshoot it by this time, and is
// unsure of the last of this energy before it.
constexpr double least_jolt_hz_s = 50, overshoot_s = 0.7, corner_energy = 3;
constexpr double piece_s = 0.01; // over which one polynomial is the path

} // namespace

Knots reversed(Knots knots)
{
    std::reverse(knots.begin(), knots.end());
    for (Knot& knot : knots)
        knot.motion = knot.motion.reversed(), knot.reading.residual *= -1;
    return knots;
}

void Path::append(const Knots& knots)
{
    for (const Knot& knot : knots)
        if (empty() || knot.motion.t > back().motion.t + 1e-6)
            d_knots.push_back(knot);
}

Path Path::since(double t) const
{
    auto first = std::lower_bound(d_knots.begin(), d_knots.end(), t,
                                  [](const Knot& k, double time) { return k.motion.t < time; });
    return Path(Knots(first - (first != d_knots.begin()), d_knots.end()));
}

Knots Path::between(double from, double to) const
{
    const auto earlier = [](const Knot& k, double time) { return k.motion.t < time; };
    return {std::lower_bound(d_knots.begin(), d_knots.end(), from, earlier),
            std::lower_bound(d_knots.begin(), d_knots.end(), to, earlier)};
}

void Path::forget_before(double t)
{
    while (d_knots.size() > 1 && d_knots[1].motion.t < t)
        d_knots.pop_front();
}

void Path::forget_after(double t)
{
    while (!empty() && back().motion.t > t)
        d_knots.pop_back();
}

void Path::set_locked_from(double t)
{
    for (auto knot = d_knots.rbegin(); knot != d_knots.rend() && knot->motion.t >= t; ++knot)
        knot->locked = true;
}

double Path::cut_at_jolt(const Path& next)
{
    if (empty() || next.empty())
        return -INFINITY;
    const auto a = at(back().motion.t - overshoot_s);
    const auto b = next.at(next.d_knots[0].motion.t + overshoot_s);
    if (!a || !b || b->motion.t - a->motion.t > longest_gap_s + 2 * overshoot_s)
        return -INFINITY;
    double corner_s = (a->motion.t + b->motion.t) / 2;
    for (int pass = 0; pass < 3; ++pass) { // Newton's method
        const Motion apart = b->motion.at(corner_s) + -a->motion;
        if (std::abs(apart.rate) < least_jolt_hz_s)
            return -INFINITY;
        corner_s -= apart.freq / apart.rate;
    }
    if (corner_s < a->motion.t || corner_s > b->motion.t)
        return -INFINITY;
    forget_after(corner_s - std::min(corner_energy / a->cn0_hz, jolt_s));
    return corner_s + std::min(corner_energy / b->cn0_hz, jolt_s);
}

std::optional<Knot> Path::at(double t) const
{
    const auto next =
        std::upper_bound(d_knots.begin(), d_knots.end(), t,
                         [](double time, const Knot& k) { return time < k.motion.t; });
    const auto moved = [t](Knot knot) {
        knot.motion = knot.motion.at(t);
        return knot;
    };
    if (next == d_knots.begin() || next == d_knots.end())
        return std::nullopt;
    const Knot &a = next[-1], &b = *next;
    const double span = b.motion.t - a.motion.t, u = (t - a.motion.t) / span;
    const Motion from_a = a.motion.at(t), from_b = b.motion.at(t);

    if (b.starts_run) {
        // A jolt changes the rate, not the frequency: where the two sides' courses cross inside a
        // brief gap, each holds up to the crossing.
        const double early = b.motion.at(a.motion.t).freq - a.motion.freq;
        const double late = b.motion.freq - a.motion.at(b.motion.t).freq;
        const bool cross = early * late < 0;
        const bool weak = std::max(a.cn0_hz, b.cn0_hz) * span < unseen_energy;
        if (span > longest_gap_s || (span > longest_strong_gap_s && !weak) ||
            (!cross && std::min(std::abs(early), std::abs(late)) > most_gap_mismatch_hz))
            return std::nullopt;
        const double corner = cross ? early / (early - late) : 0.5;
        Knot knot = moved(u < corner ? a : b);
        const double rounding_hz =
            std::abs(from_b.rate - from_a.rate) * (jolt_s - std::abs(u - corner) * span) / 4;
        knot.locked &= !cross || rounding_hz < most_gap_mismatch_hz;
        return knot;
    }

    Knot knot = u < 0.5 ? a : b;
    const double slip = std::round(b.motion.phase - a.motion.at(b.motion.t).phase);
    const double gap = from_b.phase - slip - from_a.phase;
    knot.motion = {t, from_a.phase + u * gap, from_a.freq + u * (from_b.freq - from_a.freq),
                   from_a.rate + u * (from_b.rate - from_a.rate), knot.motion.accel};
    return knot;
}

std::vector<double> Path::short_runs(double from, double to, double longest_s) const
{
    std::vector<double> middles;
    auto knot = std::lower_bound(d_knots.begin(), d_knots.end(), from - longest_s,
                                 [](const Knot& k, double time) { return k.motion.t < time; });
    for (; knot != d_knots.end() && knot->motion.t < to; ++knot) {
        if (!knot->starts_run)
            continue;
        auto last = knot;
        while (last + 1 != d_knots.end() && !last[1].starts_run &&
               last->motion.t - knot->motion.t < longest_s)
            ++last;
        const double middle = (knot->motion.t + last->motion.t) / 2;
        if (last->motion.t - knot->motion.t < longest_s && middle >= from && middle < to)
            middles.push_back(middle);
    }
    return middles;
}

void Path::each_piece(int64_t first, size_t n, double sample_rate, const PieceUse& use) const
{
    const auto piece = size_t(std::max(1.0, piece_s * sample_rate));
    for (size_t i = 0; i < n; i += piece) {
        const size_t count = std::min(piece, n - i);
        const double t0 = (first + int64_t(i)) / sample_rate;
        const auto knot = at(t0 + count / 2 / sample_rate);
        use(i, count, knot ? &knot->motion : nullptr, t0);
    }
}

void Path::derotate(std::vector<cf>& samples, int64_t first, double sample_rate) const
{
    each_piece(first, samples.size(), sample_rate, [&](size_t i, size_t n, auto motion, double t0) {
        if (motion)
            deepspace::derotate(&samples[i], &samples[i], n, *motion, t0, sample_rate);
        else
            std::fill_n(&samples[i], n, cf());
    });
}

track_point point_on(const Path& path, double t)
{
    const auto knot = path.at(t);
    if (!knot || !knot->locked)
        return {t};
    return {t, knot->motion.freq, knot->motion.rate, to_db(knot->cn0_hz), true};
}

} // namespace gr::deepspace
