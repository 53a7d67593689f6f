#include "demodulation/matched_loop.h"

namespace gr::deepspace
{
namespace
{

constexpr int phases = 32; // of the filter, in a sample: timing is then within 1/64 of a chip
constexpr size_t lanes = 8;
constexpr double longest_reach_pulses = 5;

struct Filter {
    const float *samples, *taps;
    size_t span, parts;
    bool quadrature;

    // The output at a position, where sample i spans i to i + 1.
    cf at(double position) const
    {
        using Lanes = float __attribute__((vector_size(4 * lanes), aligned(4), may_alias));
        const auto step = size_t((position - 0.5) * phases), width = span * parts;
        const auto* x =
            reinterpret_cast<const Lanes*>(samples + (step / phases + 1 - span / 2) * parts);
        const auto* h = reinterpret_cast<const Lanes*>(taps + step % phases * width);
        Lanes sum = x[0] * h[0];
        for (size_t i = 1; i < width / lanes; ++i)
            sum += x[i] * h[i];
        const auto four = __builtin_shufflevector(sum, sum, 0, 1, 2, 3) +
                          __builtin_shufflevector(sum, sum, 4, 5, 6, 7);
        const float even = four[0] + four[2], odd = four[1] + four[3];
        return quadrature ? cf(even, odd) : cf(even + odd, 0);
    }
    float power_at(double position) const
    {
        const cf y = at(position);
        return y.real() * y.real() + y.imag() * y.imag();
    }
};

DEEPSPACE_SIMD ChipSums filter_chips(const Filter filter, double edge, double length, int count,
                                     float* values)
{
    ChipSums sums{};
    for (int k = 0; k < count; ++k) {
        const double start = edge + k * length;
        const cf y = filter.at(start + length / 2);
        const float i = y.real() * y.real(), q = y.imag() * y.imag();
        *values++ = y.real();
        if (filter.quadrature)
            *values++ = y.imag();
        sums.power += i + q, sums.fourth += i * i + q * q;
        sums.clock_re -= filter.power_at(start);
        sums.clock_im +=
            filter.power_at(start + length / 4) - filter.power_at(start + 3 * length / 4);
    }
    sums.clock_re += sums.power, sums.detector = sums.clock_im;
    return sums;
}

DEEPSPACE_SIMD void filter_powers(const Filter filter, double first, double step,
                                  std::vector<cf>& powers)
{
    for (size_t k = 0; k < powers.size(); ++k)
        powers[k] = filter.power_at(first + k * step);
}

ChipLayout layout_of(Keying keying)
{
    const size_t chips_a_pulse = keying == Keying::offset ? 2 : 1;
    return {keying == Keying::binary ? 1u : 2u, keying == Keying::quadrature ? 2u : 1u,
            chips_a_pulse, longest_reach_pulses * chips_a_pulse};
}

} // namespace

MatchedLoop::MatchedLoop(History<float>& input, const dttl_config& config, Keying keying,
                         const std::optional<Pulse>& pulse, double search_budget)
    : Dttl(input, config, search_budget, layout_of(keying)), d_keying(keying)
{
    if (!pulse)
        d_finder.emplace(samples_a_pulse(), keying == Keying::offset ? 0.5 / samples_a_pulse() : 0);
    design(pulse.value_or(Pulse()));
}

double MatchedLoop::samples_a_pulse() const
{
    return d_config.sample_rate / chip_rate() * d_layout.chips_a_pulse;
}

// Every phase has the same energy, or noise alone would show a clock.
void MatchedLoop::design(const Pulse& pulse)
{
    const double each = samples_a_pulse();
    const size_t parts = d_layout.parts, unit = lanes / parts;
    d_pulse = pulse;
    d_span = size_t(std::ceil((2 * pulse.reach() * each + 2) / unit)) * unit;
    d_taps.clear();
    for (int phase = 0; phase < phases; ++phase) {
        std::vector<cd> taps;
        double energy = 0;
        for (size_t i = 0; i < d_span; ++i) {
            const double t = (i + 1.0 - d_span / 2 - (phase + 0.5) / phases) / each;
            taps.push_back(pulse.at(t, 1 / each) *
                           (d_keying == Keying::offset ? phasor(t / 2) : cd(1, 1)));
            energy += square(pulse.at(t, 1 / each));
        }
        for (cd tap : taps) {
            tap /= std::sqrt(energy * each);
            d_taps.push_back(tap.real());
            if (parts == 2)
                d_taps.push_back(tap.imag());
        }
    }
}

void MatchedLoop::load(int64_t first, size_t n)
{
    if (is_plain())
        return Dttl::load(first, n);
    d_samples.resize((n + 2 * margin()) * d_layout.parts);
    d_input.read((first - int64_t(margin())) * int64_t(d_layout.parts), d_samples.size(),
                 d_samples.data());
}

ChipSums MatchedLoop::detect(double edge, double length, int count, float scale, float* values,
                             float* errors)
{
    if (is_plain())
        return Dttl::detect(edge, length, count, scale, values, errors);
    return filter_chips(
        {d_samples.data(), d_taps.data(), d_span, d_layout.parts, d_keying == Keying::quadrature},
        std::max<double>(edge, d_span / 2), length, count, values);
}

Dttl::Steering MatchedLoop::steering() const
{
    if (is_plain())
        return Dttl::steering();
    // The halves of a shaped pulse differ, so Es/N0 is from the second and fourth moments.
    const double signal = std::sqrt(std::max(3 * square(d_mean.power) - d_mean.fourth, 0.0) / 2);
    const double noise = std::max(d_mean.power - signal, 1e-6 * d_mean.power) + 1e-60;
    return {1, 1 / (two_pi * d_state.level.amplitude() + 1e-60), std::max(signal / noise, 1e-3) / 2,
            chip_rate()};
}

std::vector<Hypothesis> MatchedLoop::search(const Dwell& dwell, double false_alarm, double& work)
{
    const size_t parts = d_layout.parts;
    if (d_finder) {
        d_finder->reset();
        d_finder->add(d_input.read(dwell.first * parts, dwell.size() * parts).data(), dwell.size(),
                      parts);
        if (const Pulse found = d_finder->best(d_pulse); !(found == d_pulse))
            design(found);
    }
    if (is_plain())
        return Dttl::search(dwell, false_alarm, work);
    load(dwell.first, dwell.size());
    const double step = d_config.sample_rate / chip_rate() / 4;
    std::vector<cf> powers(size_t(dwell.size() / step));
    filter_powers({d_samples.data(), d_taps.data(), d_span, parts, d_keying == Keying::quadrature},
                  margin() + 0.5, step, powers);
    work += d_acquirer.work_for(dwell.size());
    return d_acquirer.search_powers(powers, 4 * chip_rate(), 0, false_alarm);
}

void MatchedLoop::commit(const LineSeries& line, size_t n, bool locked)
{
    // With the band edge at rest, the bits of an offset modulation come out as +, +, -, -.
    for (size_t k = 0; d_keying == Keying::offset && k < d_run.chips.size(); ++k)
        d_run.chips[k] *= (d_chip + k) & 2 ? -1 : 1;
    Dttl::commit(line, n, locked);
    if (!locked || !d_finder || !d_finder->wants_more())
        return;
    const size_t parts = d_layout.parts;
    d_finder->add(d_input.read(position() * parts, n * parts).data(), n, parts);
    if (const Pulse found = d_finder->best(d_pulse); !(found == d_pulse)) {
        design(found);
        drop(); // its line and its moments are another filter's
    }
}

} // namespace gr::deepspace
