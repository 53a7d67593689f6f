#include "tracking/phase_meter.h"

#include <Eigen/Dense>

#include <numeric>

namespace gr::deepspace
{
namespace
{

// What ends an arc. Beyond this standard error of the path, the beam begins to miscount cycles.
constexpr double most_path_error_cycles = 0.045;
// It bears more where each reading is this good by itself, as at the ends of a strong run.
constexpr double clear_reading_cycles = 0.1, most_clear_error_cycles = 0.09;
// The mismatch between two knots that leaves their count in doubt.
constexpr double most_mismatch_cycles = 0.25;
// A step or an outlier of this size, if noise cannot explain it. A real lander's phase wanders by a
// tenth of a cycle in a tenth of a second, and that mimics steps of six sigma.
constexpr double least_step_cycles = 0.22, least_step_sigmas = 6.5;
// A step is measured over this many readings a side: enough to know their mean so well.
constexpr size_t fewest_step_readings = 12, most_step_readings = 32;
constexpr double step_side_error_cycles = 0.007;
// The amplitude counts as fading by what its variance has beyond this many standard errors. It is
// in a null within this many of its own from zero, or within this share of its mean, where the
// phase turns faster than a reading resolves.
constexpr double fading_sigmas = 3, null_sigmas = 3, null_share = 0.1;

// Half the window that is tested. The fit then uses its inner half, where what the test has let
// through is several times smaller than the noise. It starts at half the interval, so that the fits
// at the two ends are independent.
constexpr double least_start_s = 2, most_start_s = 60;
constexpr double fewest_readings = 8, most_readings = 240;
// A cubic's value at its middle has this many times the variance of a mean.
constexpr double cubic_variance_ratio = 2.25;
// The residuals are averaged in bins, and noise alone exceeds this chi-squared for each degree of
// freedom once in a hundred.
constexpr size_t test_bins = 12;
constexpr double most_misfit = 2.5;
constexpr size_t fewest_to_fit = 6;
constexpr double steady_span_s = 0.4; // longer than a fade
// Misfits are pooled over this many degrees of freedom, and count beyond this many standard errors.
constexpr double pooled_freedom = 400, misfit_sigmas = 1;
constexpr double most_pooled = 6; // times the usual misfit; more is a jolt, and counts only once
// Bins of this many readings show white noise by itself, should it be more than the readings state.
constexpr size_t white_readings = 4;
constexpr double rounding_s = 1e-6;

// What a random walk of the phase leaves about a cubic at its middle, over what the bins see of it.
// This is within 3% of a simulation, for 4 to 8 degrees of freedom.
double unseen_ratio(double freedom)
{
    return 1.3 + 6 / freedom;
}

Eigen::Vector4d powers(double x)
{
    return {1, x, x * x, x * x * x};
}

} // namespace

void PhaseMeter::add(const Knot& knot)
{
    const PhaseReading& read = knot.reading;
    // It is the quadrature part that is Gaussian; the angle's own tails are heavier.
    const double quadrature = std::sin(two_pi * std::min(std::abs(read.residual), 0.25)) / two_pi;
    const bool outlier = read.variance > 0 && std::abs(read.residual) > least_step_cycles &&
                         square(quadrature / least_step_sigmas) > read.variance;
    const double limit = read.variance < square(clear_reading_cycles) ? most_clear_error_cycles
                                                                      : most_path_error_cycles;
    const bool doubtful = outlier || read.path_variance > square(limit);
    if (!knot.locked || !std::isfinite(read.path_variance)) {
        if (knot.locked && !d_readings.empty())
            d_readings.back().coasts = true;
        d_in_arc = false;
        return;
    }
    Motion path = knot.motion;
    bool starts_arc = !d_in_arc || knot.starts_run || doubtful || d_in_doubt;
    if (!d_readings.empty()) {
        const Motion& last = d_readings.back().path;
        const double dt = path.t - last.t; // the trapezium rule, with its end correction
        const double expected =
            last.phase + dt * (last.freq + path.freq) / 2 - dt * dt * (path.rate - last.rate) / 12;
        const double mismatch = wrap(path.phase - expected);
        path.phase = expected + mismatch;
        starts_arc |= std::abs(mismatch) > most_mismatch_cycles;
    } else {
        path.phase = wrap(path.phase);
    }
    d_in_arc = true, d_in_doubt = doubtful;
    d_readings.push_back({path, path.phase + read.residual,
                          read.variance > 0 ? read.variance : INFINITY, starts_arc,
                          read.variance > 0 ? read.amplitude : NAN, read.duration_s});
}

// Fits a cubic and a step at this reading, which is left out since it may straddle the step.
// Returns the step in standard errors, or 0 if it is small.
double PhaseMeter::step_sigmas(size_t index, size_t side) const
{
    const Reading& middle = d_readings[index];
    Range range{index, index + 1};
    while (range.first > 0 && index - range.first < side && !d_readings[range.first].starts_arc)
        --range.first;
    while (range.end < d_readings.size() && range.end - index <= side &&
           !d_readings[range.end].starts_arc)
        ++range.end;
    if (std::min(index - range.first, range.end - index - 1) < fewest_step_readings / 3)
        return 0;

    using Vector = Eigen::Matrix<double, 5, 1>;
    Eigen::Matrix<double, 5, 5> normal = Eigen::Matrix<double, 5, 5>::Zero();
    Vector right = Vector::Zero();
    double total = 0;
    const double span_s = d_readings[range.end - 1].path.t - d_readings[range.first].path.t;
    for (size_t i = range.first; i < range.end; ++i) {
        const Reading& r = d_readings[i];
        const double y = r.phase - middle.path.at(r.path.t).phase;
        const double weight = i == index ? 0 : 1 / r.variance;
        Vector x;
        x << powers((r.path.t - middle.path.t) / span_s), i > index;
        normal += weight * x * x.transpose(), right += weight * y * x, total += weight * y * y;
    }
    const auto solver = normal.ldlt();
    const Vector solution = solver.solve(right);
    if (std::abs(solution[4]) < least_step_cycles)
        return 0;
    // Dynamics that a cubic cannot follow show as a misfit, and are no step.
    const double misfit = std::max(1.0, (total - solution.dot(right)) / (range.size() - 6));
    return solution[4] / std::sqrt(misfit * solver.solve(Vector::Unit(4))[4]);
}

// A step keeps its size in a narrower window, and a wander does not.
bool PhaseMeter::has_step(size_t index) const
{
    const Reading& middle = d_readings[index];
    const auto side = size_t(std::clamp<double>(middle.variance / square(step_side_error_cycles),
                                                fewest_step_readings, most_step_readings));
    const double wide = step_sigmas(index, side);
    return std::abs(wide) > least_step_sigmas && wide * step_sigmas(index, side / 2) > 0;
}

// In a fade the carrier may pass either side of zero, and the two differ by a cycle. The amplitude
// is a Wiener estimate, from how much it has varied about this reading beyond its noise.
bool PhaseMeter::is_in_null(size_t index) const
{
    const Reading& middle = d_readings[index];
    const size_t first = index - std::min(index, most_step_readings);
    const size_t end = std::min(d_readings.size(), index + most_step_readings + 1);
    double sum = 0, products = 0, pairs = 0;
    for (size_t i = first + 1; i < end; ++i)
        if (const double product = d_readings[i - 1].amplitude * d_readings[i].amplitude;
            !std::isnan(product)) {
            sum += (d_readings[i - 1].amplitude + d_readings[i].amplitude) / 2;
            products += product;
            ++pairs;
        }
    if (pairs < fewest_step_readings || std::isnan(middle.amplitude))
        return false;
    const double mean = sum / pairs, noise = 1 / middle.duration_s;
    const double fading =
        products / pairs - square(mean) - fading_sigmas * noise / std::sqrt(pairs);
    if (fading <= 0)
        return false;
    const double gain = fading / (fading + noise);
    return mean + gain * (middle.amplitude - mean) <
           null_sigmas * std::sqrt(gain * noise) + null_share * mean;
}

void PhaseMeter::number_arcs(bool closed)
{
    for (; d_numbered + (closed ? 0 : most_step_readings + 1) < d_readings.size(); ++d_numbered) {
        Reading& reading = d_readings[d_numbered];
        if (has_step(d_numbered))
            reading.starts_arc = d_readings[d_numbered + 1].starts_arc = true;
        if (is_in_null(d_numbered)) {
            reading.starts_arc = true;
            (d_numbered + 1 < d_readings.size() ? d_readings[d_numbered + 1].starts_arc
                                                : d_in_doubt) = true;
        }
        reading.arc = d_arc += reading.starts_arc;
    }
}

// The last numbered reading that is not after time t, or the first one.
size_t PhaseMeter::index_at(double t) const
{
    const auto next =
        std::upper_bound(d_readings.begin(), d_readings.begin() + d_numbered, t,
                         [](double time, const Reading& r) { return time < r.path.t; });
    return std::max<size_t>(next - d_readings.begin(), 1) - 1;
}

double PhaseMeter::widest_window_s(double t) const
{
    const double start_s = std::clamp(d_interval_s / 2, least_start_s, most_start_s);
    const size_t i = std::max<size_t>(index_at(t), 1) + 1; // past a run's first, which has no data
    if (i + 1 >= d_readings.size() || d_readings[i + 1].starts_arc)
        return start_s;
    const double wanted =
        cubic_variance_ratio * d_readings[i].variance / square(d_smoothing.wanted_error_cycles);
    return std::max(start_s, (d_readings[i + 1].path.t - d_readings[i].path.t) *
                                 std::clamp(wanted, fewest_readings, most_readings));
}

// The readings of this one's arc that lie within `half_s` of time t, or the nearest few.
PhaseMeter::Range PhaseMeter::window(size_t index, double t, double half_s) const
{
    Range range{index, index + 1};
    for (bool grew = true; grew;) {
        const bool few = range.size() < fewest_readings;
        const bool left = range.first > 0 && !d_readings[range.first].starts_arc &&
                          (few || d_readings[range.first - 1].path.t >= t - half_s);
        const bool right = range.end < d_numbered && !d_readings[range.end].starts_arc &&
                           (few || d_readings[range.end].path.t <= t + half_s);
        range.first -= left, range.end += right, grew = left || right;
    }
    return range;
}

// Returns chi-squared for each degree of freedom, of the residuals' means in bins.
double PhaseMeter::fit(Range range, double t, Estimate* estimate) const
{
    Motion about = d_readings[index_at(t)].path.at(t);
    about.accel = 0;
    const double span_s = d_readings[range.end - 1].path.t - d_readings[range.first].path.t;
    const auto x = [&](size_t i) { return powers((d_readings[i].path.t - t) / span_s); };
    const auto y = [&](size_t i) {
        return d_readings[i].phase - about.at(d_readings[i].path.t).phase;
    };
    Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
    Eigen::Vector4d right = Eigen::Vector4d::Zero();
    for (size_t i = range.first; i < range.end; ++i) {
        const Eigen::Vector4d weighted = x(i) / d_readings[i].variance;
        normal += weighted * x(i).transpose(), right += weighted * y(i);
    }
    const auto solver = normal.ldlt();
    const Eigen::Vector4d cubic = solver.solve(right);
    if (estimate) {
        const Eigen::Vector4d gain = solver.solve(Eigen::Vector4d::Unit(0));
        estimate->motion =
            about + Motion{t, cubic[0], cubic[1] / span_s, 2 * cubic[2] / square(span_s)};
        estimate->span_s = span_s;
        estimate->freedom = std::min(test_bins, range.size()) - cubic.size();
        estimate->first = d_forgotten + range.first;
        for (size_t i = range.first; i < range.end; ++i)
            estimate->terms.push_back(gain.dot(x(i)) / std::sqrt(d_readings[i].variance));
    }

    const size_t bins = std::min(test_bins, range.size());
    double of_means = 0, of_readings = 0;
    for (size_t bin = 0, i = range.first; bin < bins; ++bin) {
        double sum = 0, weight = 0;
        for (; i < range.first + range.size() * (bin + 1) / bins; ++i) {
            const double residual = y(i) - cubic.dot(x(i));
            sum += residual / d_readings[i].variance;
            weight += 1 / d_readings[i].variance;
            of_readings += square(residual) / d_readings[i].variance;
        }
        of_means += weight > 0 ? square(sum) / weight : 0;
    }
    if (estimate && range.size() >= white_readings * bins)
        estimate->white = (of_readings - of_means) / (range.size() - bins);
    return of_means / (bins - cubic.size());
}

// Nothing, unless one arc spans the time.
std::optional<PhaseMeter::Estimate> PhaseMeter::estimate(double t) const
{
    const size_t index = index_at(t + rounding_s);
    if (d_numbered == 0 || d_readings[index].path.t > t + rounding_s ||
        (d_readings[index].path.t < t - rounding_s &&
         (index + 1 == d_numbered || d_readings[index + 1].starts_arc)))
        return std::nullopt;
    double half_s = widest_window_s(t);
    Range range = window(index, t, half_s);
    if (range.size() < fewest_to_fit)
        return std::nullopt;
    while (fit(range, t, nullptr) > most_misfit && range.size() > 2 * fewest_readings)
        range = window(index, t, half_s /= 2);

    Estimate found{{}, d_readings[index].arc, 0, {}};
    found.misfit = fit(window(index, t, half_s / 2), t, &found);
    return found;
}

// One fit shows only gross phase noise, so the misfits are pooled. A fit's own window was chosen
// for its small misfit, so what is pooled is a fit as wide as the last one. A random walk of the
// phase adds to a misfit in proportion to its exposure: the time that it spans, over its thermal
// variance.
void PhaseMeter::add_phase_noise(Estimate& e)
{
    const auto thermal_of = [](const Estimate& each) {
        const auto& terms = each.terms;
        return std::inner_product(terms.begin(), terms.end(), terms.begin(), 0.0) * each.freedom /
               cubic_variance_ratio;
    };
    const double t = e.motion.t, last_span_s = std::exchange(d_last_span_s, e.span_s);
    Estimate probe{{}, 0, 0, {}};
    probe.misfit =
        fit(window(index_at(t + rounding_s), t, (last_span_s > 0 ? last_span_s : e.span_s) / 2), t,
            &probe);
    const double new_share = std::min(1.0, d_interval_s / probe.span_s);
    const double new_freedom = probe.freedom * new_share;
    // Misfits are chi-squares for each degree of freedom, so thermal noise gives 1.
    const double excess = probe.misfit - std::max(probe.white, 1.0);
    const double clipped_excess =
        std::min(excess, d_freedom > 0 ? most_pooled * (1 + std::max(d_excess, 0.0)) : INFINITY);
    d_freedom = std::min(d_freedom + new_freedom, pooled_freedom);
    d_excess += (clipped_excess - d_excess) * new_freedom / d_freedom;
    d_exposure += (probe.span_s / thermal_of(probe) - d_exposure) * new_freedom / d_freedom;

    const double thermal = thermal_of(e);
    // An excess that chance could give is dropped, and a clear one is left nearly whole.
    const double chance = misfit_sigmas * std::sqrt(2 / d_freedom);
    const double significant = d_excess > chance ? d_excess - square(chance) / d_excess : 0;
    const double pooled = significant * e.span_s / thermal / d_exposure;
    const double this_fit = e.misfit > most_misfit * (1 + pooled) ? e.misfit - 1 : 0;
    e.unfitted = unseen_ratio(e.freedom) * thermal * std::max(pooled, this_fit);
    e.unfitted *= std::min(1.0, 4 * d_interval_s / e.span_s); // closer edges share most of it
}

// Where fades leave only a short fit or none, the median of the loop's frequencies is steadier.
void PhaseMeter::set_motion(PhasePoint& point, const std::optional<Estimate>& found) const
{
    if (found && found->span_s > steady_span_s) {
        point.freq_hz = found->motion.freq;
        point.rate_hz_s = found->motion.rate;
        return;
    }
    std::vector<double> freqs{point.freq_hz};
    for (size_t i = index_at(point.t - steady_span_s); i <= index_at(point.t + steady_span_s); ++i)
        if (const Motion& path = d_readings[i].path; std::abs(path.t - point.t) < steady_span_s)
            freqs.push_back(path.freq);
    std::nth_element(freqs.begin(), freqs.begin() + freqs.size() / 2, freqs.end());
    point.freq_hz = freqs[freqs.size() / 2];
}

void PhaseMeter::set_mean(PhasePoint& point, int64_t interval) const
{
    const auto &from = d_edges[interval - d_first_edge], &to = d_edges[interval + 1 - d_first_edge];
    if (!from || !to || from->arc != to->arc)
        return;
    double variance = from->unfitted + to->unfitted;
    for (double term : to->terms)
        variance += square(term);
    for (size_t i = 0; i < from->terms.size(); ++i) { // the two windows may share readings
        const int64_t j = from->first + i - to->first;
        const double shared = j >= 0 && j < int64_t(to->terms.size()) ? to->terms[j] : 0;
        variance += from->terms[i] * (from->terms[i] - 2 * shared);
    }
    point.mean_freq_hz = (to->motion.phase - from->motion.phase) / d_interval_s;
    point.sigma_hz = std::sqrt(std::max(variance, 0.0)) / d_interval_s;
}

void PhaseMeter::forget_before(double t)
{
    const double reach_s = std::clamp(d_interval_s / 2, least_start_s, most_start_s);
    for (; d_numbered > most_readings && d_readings[most_readings].path.t < t - reach_s;
         --d_numbered, ++d_forgotten)
        d_readings.pop_front();
}

void PhaseMeter::push(const TrackUpdate& update, bool final, std::vector<PhasePoint>& out)
{
    for (const Knot& knot : update.knots)
        add(knot);
    for (const track_point& point : update.points)
        d_points.push_back({point, {}, {}, {}, {}});
    d_in_arc &= update.continues && !final;
    number_arcs(!d_in_arc);
    const auto is_complete = [&](double t) {
        return !d_in_arc
                   ? final || t < update.until_s
                   : d_numbered > 0 && t + widest_window_s(t) < d_readings[d_numbered - 1].path.t;
    };

    const auto next_edge_s = [&] {
        return (d_first_edge + int64_t(d_edges.size())) * d_interval_s;
    };
    while (next_edge_s() < update.until_s + d_interval_s && is_complete(next_edge_s()))
        if (auto& edge = d_edges.emplace_back(estimate(next_edge_s())))
            add_phase_noise(*edge);
    for (; d_phased < d_points.size() && is_complete(d_points[d_phased].t); ++d_phased) {
        PhasePoint& point = d_points[d_phased];
        if (!point.locked || d_numbered == 0)
            continue;
        const auto found = estimate(point.t);
        if (d_smoothing.fits_motion)
            set_motion(point, found);
        if (found) {
            point.phase_cycles = found->motion.phase;
            point.arc = found->arc;
        } else if (const Reading& nearest = d_readings[index_at(point.t)]; !nearest.coasts) {
            // Where the count is in doubt, each knot is an arc of its own.
            point.phase_cycles = nearest.path.at(point.t).phase, point.arc = nearest.arc;
        }
    }

    for (; d_phased > 0; --d_phased, d_points.pop_front()) {
        PhasePoint& point = d_points.front();
        const auto interval = int64_t(point.t / d_interval_s);
        if (point.locked && point.t == (interval + 0.5) * d_interval_s) {
            if (interval + 1 >= d_first_edge + int64_t(d_edges.size()))
                break;
            set_mean(point, interval);
        }
        out.push_back(point);
        for (; d_first_edge < interval && !d_edges.empty(); ++d_first_edge)
            d_edges.pop_front();
    }
    forget_before(std::min(next_edge_s(),
                           d_phased < d_points.size() ? d_points[d_phased].t : update.until_s));
}

} // namespace gr::deepspace
