#include "array/combiner.h"

#include "array/own_carrier.h"

#include <Eigen/Eigenvalues>

namespace gr::deepspace
{
namespace
{

using Matrix = CoupledFilter::Matrix;
using Vector = CoupledFilter::Vector;

constexpr double unheard = 1e12; // the variance of an antenna that is left out

Matrix matrix_of(const matrix_rows& rows, int n, const char* name, const Matrix& otherwise)
{
    if (rows.empty())
        return otherwise;
    Matrix matrix(n, n);
    for (int i = 0; i < n; ++i) {
        require(rows.size() == size_t(n) && rows[i].size() == size_t(n), name, " must be ", n,
                " by ", n);
        matrix.row(i) = Vector::Map(rows[i].data(), n);
    }
    require(matrix.allFinite(), name, " must be finite");
    return matrix;
}

Matrix covariance(const Matrix& matrix, const char* name, double least)
{
    require(matrix.isApprox(matrix.transpose()) && matrix(0, 0) > 0 &&
                Eigen::SelfAdjointEigenSolver<Matrix>(matrix).eigenvalues()[0] >
                    least * matrix(0, 0),
            name, " must be a covariance matrix");
    return matrix / matrix(0, 0);
}

combiner_config checked(combiner_config c)
{
    within("inputs", c.inputs, 1, most_antennas);
    within("order", c.order, 1, 3);
    within("dynamics", c.dynamics, 0, 1e30);
    within("update_s", c.update_s, 0, 1e6 / positive("sample_rate", c.sample_rate));
    within("loop_bandwidth_hz", c.loop_bandwidth_hz, 0, c.sample_rate / 10);
    within("rho", c.rho, c.inputs > 1 ? -1.0 / (c.inputs - 1) : -1, 1);
    require(c.dynamics == 0 || c.loop_bandwidth_hz == 0,
            "give dynamics or loop_bandwidth_hz, not both");
    require(c.dynamics == 0 || c.update_s > 0, "dynamics needs update_s, the paper's T");
    require(c.amplitudes.empty() || c.amplitudes.size() == size_t(c.inputs),
            "amplitudes must have ", c.inputs, " values");
    for (double amplitude : c.amplitudes)
        positive("an amplitude", amplitude);
    c.symbol_rate = assumed_symbol_rate(c.symbol_rate, c.sample_rate);
    return c;
}

} // namespace

Combiner::Combiner(const combiner_config& config)
    : d_config(checked(config)),
      d_acquirer(whole_band_acquirer(config.sample_rate, d_config.symbol_rate,
                                     config.detector != "carrier")),
      d_dwells(dwells()), d_joint_acquirer(joint_acquirer()),
      d_detector(config.detector, config.inputs, config.sample_rate / d_config.symbol_rate),
      d_combined_detector(config.detector, 1, config.sample_rate / d_config.symbol_rate),
      d_schemes(config.scheme, config.aligned_symbols, config.sample_rate / d_config.symbol_rate),
      d_filter(config.inputs, config.order,
               matrix_of(config.coupling, config.inputs, "coupling", {})),
      d_dynamics(config.order), d_amplitudes(config.inputs), d_weights(config.inputs)
{
    const combiner_config& c = d_config;
    for (int i = 0; i < c.inputs; ++i)
        d_antennas.push_back({{}, {}, own_schedule(), false, {}});
    const size_t window = d_dwells.front(), unit = d_detector.unit();
    const double wanted = c.update_s > 0 ? c.update_s * c.sample_rate
                          : c.loop_bandwidth_hz > 0
                              ? std::min(0.02 * c.sample_rate / c.loop_bandwidth_hz, 4096.0)
                              : std::clamp(window / 64.0, 32.0, 0.02 * c.sample_rate + 32);
    d_update = unit * std::max<size_t>(1, std::llround(wanted / unit));
    d_block =
        d_update * std::max<size_t>(32, is_adaptive() ? window / 2 / d_update : 4096 / d_update);
    if (!is_adaptive())
        set_up_fixed();
}

void Combiner::set_up_fixed()
{
    const combiner_config& c = d_config;
    const int n = c.inputs;
    const Matrix identity = Matrix::Identity(n, n),
                 even = Matrix::Constant(n, n, c.rho) + (1 - c.rho) * identity;
    // sigma_a^2 / sigma_v^2 is q / (T^2 r), with q that of the highest derivative.
    const double process =
        c.dynamics > 0 ? c.dynamics * std::pow(update_s(), 2 * c.order)
                       : CoupledFilter::process_for(c.loop_bandwidth_hz * update_s(), c.order);
    d_filter.process =
        process * covariance(matrix_of(c.process, n, "process", even), "process", -1e-9);
    d_filter.noise = covariance(matrix_of(c.noise, n, "noise", identity), "noise", 1e-12);
    for (int i = 0; i < n; ++i) {
        d_filter.restart(i, Vector::Zero(3), 0.25, d_filter.noise(i, i));
        d_antennas[i].heard = true;
    }
    if (c.steady_state)
        d_filter.settle();
}

int64_t Combiner::wanted(size_t) const
{
    const bool searching =
        std::any_of(d_antennas.begin(), d_antennas.end(), [](auto& a) { return !a.heard; });
    return d_position + std::max(d_block, searching ? size_t(d_dwells.back()) : 0);
}

// Time 0 is the next sample; the filter's state holds at the middle of the next update.
Motion Combiner::motion_of(size_t i)
{
    const auto part = [&](int k) {
        return k < d_config.order ? d_filter.state(i, k) / two_pi / std::pow(update_s(), k) : 0;
    };
    return {(d_update - 1) / 2.0 / d_config.sample_rate, part(0), part(1), part(2)};
}

Vector Combiner::information() const
{
    Vector information(d_config.inputs);
    for (int i = 0; i < d_config.inputs; ++i) {
        const AntennaLevel& level = d_antennas[i].level;
        information[i] = d_antennas[i].heard
                             ? std::min(square(level.amplitude) / (level.loop_noise + 1e-60), 1e4)
                             : 0;
    }
    return information;
}

void Combiner::weigh()
{
    const int n = d_config.inputs;
    Vector amplitudes(n), weights(n);
    for (int i = 0; i < n; ++i) {
        const AntennaLevel& level = d_antennas[i].level;
        amplitudes[i] = !d_config.amplitudes.empty() && !is_adaptive()
                            ? d_config.amplitudes[i]
                            : d_antennas[i].heard * level.amplitude;
        weights[i] = amplitudes[i] / (level.thermal + 1e-60);
    }
    if (!is_adaptive()) // R is for unit amplitudes
        weights = d_filter.noise.ldlt().solve(Vector::Ones(n)).array() /
                  amplitudes.array().max(1e-30) * (amplitudes.array() > 0).cast<double>();
    const double total = weights.dot(amplitudes);
    for (int i = 0; i < n; ++i)
        d_weights[i] = total > 0 ? weights[i] / total : 0, d_amplitudes[i] = amplitudes[i];
}

void Combiner::track(size_t n)
{
    const int count = d_config.inputs;
    const double rate = d_config.sample_rate, t = update_s();
    const Vector heard = information();
    const bool any = !is_adaptive() || heard.sum() > 0;
    if (is_adaptive() && any) {
        int lead;
        heard.maxCoeff(&lead);
        for (int i = 0; i < count; ++i) {
            d_filter.noise(i, i) = heard[i] > 0 ? 1 / heard[i] : unheard;
            if (heard[i] > 0)
                continue;
            d_filter.shadow(i, lead);
            // Stations differ in frequency, but not in its rate.
            for (int k = d_antennas[i].history.empty() && d_detector.is_suppressed() ? 1 : 2;
                 k < d_config.order; ++k)
                d_filter.state(i, k) = d_filter.state(lead, k);
        }
        d_filter.process = d_dynamics.process(count);
    }

    std::vector<std::vector<cf>> spares(count);
    std::vector<const cf*> in(count), still(count);
    d_output.aligned.resize(count), d_output.phases.resize(count);
    for (int i = 0; i < count; ++i) {
        in[i] = d_antennas[i].channel.read(d_position, n, spares[i]);
        d_output.aligned[i].resize(n), d_output.phases[i].clear();
    }
    d_course.clear();
    anchor_course();
    Vector turned = Vector::Zero(count); // in cycles
    std::vector<cd> phasors;
    std::vector<double> quadrature;
    Vector errors(count);
    for (size_t first = 0; first < n; first += d_update) {
        const size_t length = std::min(d_update, n - first);
        for (int i = 0; i < count; ++i) {
            derotate(in[i] + first, &d_output.aligned[i][first], length, motion_of(i), 0, rate);
            still[i] = &d_output.aligned[i][first];
        }
        d_course.push_back(d_common);
        d_detector.detect(still, length, d_weights, phasors, quadrature);
        for (int i = 0; i < count; ++i) {
            Antenna& a = d_antennas[i];
            a.level.add(phasors[i], quadrature[i], length);
            const double error =
                is_adaptive() ? a.level.limited(phasors[i]).imag() : phasors[i].imag();
            errors[i] = d_amplitudes[i] > 0 ? error / d_amplitudes[i] : 0;
            if (!a.heard && any)
                a.history.emplace_back(phasors[i]);
        }
        if (any) {
            const Vector change = d_filter.correct(errors);
            double Motion::*const fields[] = {&Motion::phase, &Motion::freq, &Motion::rate};
            d_common = d_common.at((first + (d_update - 1) / 2.0) / rate);
            for (int k = 0; k < d_config.order; ++k)
                for (int i = 0; i < count; ++i)
                    d_common.*fields[k] += d_weights[i] * d_amplitudes[i] * change[k * count + i] /
                                           two_pi / std::pow(t, k);
            if (is_adaptive())
                d_dynamics.observe(errors, heard);
            for (int i = 0; i < count; ++i)
                turned[i] += change[i] / two_pi + motion_of(i).freq * t;
        }
        for (int i = 0; i < count && d_want_phases; ++i)
            d_output.phases[i].resize(first + length, two_pi * wrap(d_filter.state(i, 0) / two_pi));
        d_filter.predict();
    }
    d_common = d_common.at(n / rate);
    d_common = {0, wrap(d_common.phase), d_common.freq, d_common.rate};
    if (const double span_s = d_course.size() * t; any)
        anchored_hz(turned / span_s, span_s);
}

double Combiner::anchored_hz(const Vector& freqs_hz, double span_s)
{
    constexpr double window_s = 1; // about that of the loops which follow the differences
    std::vector<Anchor::Reading> readings;
    for (size_t i = 0; i < d_antennas.size(); ++i)
        readings.push_back(
            {d_weights[i] * d_amplitudes[i], freqs_hz[i], std::max(window_s, span_s)});
    return d_anchor.update(readings, span_s);
}

// Within a block the sum's course follows the loops' weighted corrections.
void Combiner::anchor_course()
{
    Vector freqs_hz(d_antennas.size());
    d_common.rate = 0;
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        const Motion own = motion_of(i).at(0);
        freqs_hz[i] = own.freq;
        d_common.rate += d_weights[i] * d_amplitudes[i] * own.rate;
    }
    d_common.freq = anchored_hz(freqs_hz, 0);
}

void Combiner::restore_doppler()
{
    std::vector<cf>& out = d_output.combined;
    std::vector<cf> spare;
    if (information().sum() == 0) { // a later receiver may still hear one antenna
        const Antenna& first = d_antennas[0];
        std::vector<Branch> alone{
            {first.channel.read(d_position, out.size(), spare), 1, first.level.thermal}};
        normalise(alone);
        return weighted_sum(alone, out.size(), out.data());
    }
    double noise = 1e-60;
    for (size_t i = 0; i < d_antennas.size(); ++i)
        noise += square(d_weights[i]) * d_antennas[i].level.thermal;
    scale(out.data(), out.size(), 1 / std::sqrt(noise));
    for (size_t first = 0, k = 0; first < out.size(); first += d_update, ++k)
        derotate(&out[first], &out[first], std::min(d_update, out.size() - first), -d_course[k],
                 first / d_config.sample_rate, d_config.sample_rate);
}

void Combiner::report(size_t n)
{
    ArrayBlock& out = d_output;
    const double rate = d_config.sample_rate;
    out.t = (d_position + n / 2) / rate;
    out.rho = d_dynamics.started() ? d_dynamics.rho() : d_config.rho;
    out.bandwidth_hz = d_dynamics.started()
                           ? d_dynamics.common_bandwidth_time(information()) / update_s()
                           : d_config.loop_bandwidth_hz;
    out.aligned_symbols = d_schemes.symbols();
    out.antennas.clear();
    for (size_t i = 0; i < d_antennas.size(); ++i)
        out.antennas.push_back(
            {square(d_amplitudes[i]) * rate / (d_antennas[i].level.thermal + 1e-60),
             d_weights[i] * d_amplitudes[i], motion_of(i).freq, motion_of(i).phase});
    std::vector<cd> phasor;
    std::vector<double> quadrature;
    for (size_t first = 0; first + d_update <= n; first += d_update) {
        d_combined_detector.detect({&out.combined[first]}, d_update, {1}, phasor, quadrature);
        d_combined_level.add(phasor[0], quadrature[0], d_update);
    }
    d_combined_level.close_block();
    // With the carrier suppressed, the detector multiplies the output by itself.
    out.combined_cn0_hz =
        std::pow(d_combined_level.amplitude, d_config.detector == "decisions" ? 1 : 2) * rate /
        (d_combined_level.thermal + 1e-60);
}

bool Combiner::step()
{
    int64_t left = 0;
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        if (!d_antennas[i].channel.reaches(wanted(i)))
            return false;
        left = std::max(left, d_antennas[i].channel.end() - d_position);
    }
    if (left == 0)
        return false;
    const size_t n = std::min<size_t>(left, d_block);
    std::vector<cf> spare;
    if (is_adaptive())
        search();
    for (Antenna& a : d_antennas)
        if (!is_adaptive() && a.level.amplitude == 0) // until the loop has pulled in
            a.level.amplitude =
                carrier_size(a.channel.read(d_position, n, spare), n,
                             d_detector.is_suppressed() ? d_detector.unit() : d_update);
    weigh();
    track(n);
    // Soft decisions grow as the weights' amplitudes shrink; taken whole, the two would see-saw.
    double gain = 0;
    for (size_t i = 0; i < d_antennas.size(); ++i)
        gain += d_weights[i] * d_antennas[i].level.block_mean();
    const double scale = d_config.detector == "decisions" && gain > 0
                             ? 1 / std::sqrt(std::clamp(gain, 0.25, 4.0))
                             : 1;
    // The weights are taken after the block, so an antenna that drops out in it costs only its
    // share.
    for (Antenna& a : d_antennas) {
        const bool heard = a.level.close_block(scale);
        a.heard &= heard || !is_adaptive();
    }
    weigh();

    Vector alpha;
    if (!d_schemes.is_linear()) {
        const double unit = is_adaptive() ? 1 : 1 / std::max(information()[0], 1e-9);
        alpha = phase_weights(unit * d_filter.phase_covariance(), unit * d_filter.noise);
    }
    d_schemes.combine(d_output.aligned, d_weights, alpha, d_output.combined);
    report(n);
    if (d_config.keep_doppler)
        restore_doppler();
    d_position += n;
    for (Antenna& a : d_antennas)
        a.channel.forget_before(d_position);
    return true;
}

} // namespace gr::deepspace
