#include "array/own_carrier.h"

#include "acquisition/line_search.h"
#include "acquisition/lines.h"

namespace gr::deepspace
{

CarrierAcquirer whole_band_acquirer(double sample_rate, double symbol_rate, bool suppressed)
{
    return {suppressed ? CarrierAcquirer::Kind::suppressed : CarrierAcquirer::Kind::residual,
            sample_rate, symbol_rate, -sample_rate / 2, sample_rate / 2};
}

std::optional<Hypothesis> find_own_carrier(CarrierAcquirer& acquirer, const cf* samples,
                                           size_t length, size_t n)
{
    constexpr double false_alarm = 1e-3, fit_energy = 1000;
    const auto found = acquirer.search({samples, samples + length}, false_alarm);
    const auto rank = [span_s = length / acquirer.sample_rate](const Hypothesis& h) {
        return std::pair(h.explanation == Explanation::modulated,
                         is_drifting(h.motion.rate, span_s, h.cn0_hz()));
    };
    // Of lines without data, one that drifts is the likeliest carrier.
    const auto best = std::max_element(found.begin(), found.end(), [&](auto& a, auto& b) {
        return a.explanation != Explanation::modulated && rank(a) < rank(b);
    });
    if (best == found.end() || best->explanation == Explanation::dc_offset)
        return std::nullopt;
    Hypothesis h = *best;
    if (acquirer.kind == CarrierAcquirer::Kind::suppressed) {
        h.noise_density = h.amplitude / h.cn0_hz() / 4, h.amplitude = std::sqrt(h.amplitude);
        return h;
    }
    const size_t fitted = std::clamp<double>(fit_energy / h.cn0_hz() * acquirer.sample_rate, length,
                                             std::min(n, 4 * length));
    const Line line = refine(samples, fitted, length, acquirer.sample_rate, h, true);
    h.motion = line.motion, h.amplitude = std::max(line.amplitude, h.amplitude / 2);
    // The search's floor is raised by the data about a strong carrier.
    constexpr size_t segments = 8;
    const size_t each = std::min(n / segments, 2 * length);
    const double middle_s = each * segments / 2.0 / acquirer.sample_rate;
    const NoiseLevel beside = noise_along(samples, each, segments, acquirer.sample_rate,
                                          h.motion.at(middle_s).delayed(-middle_s));
    if (beside.density > 0 && beside.at_most() < h.noise_density)
        h.noise_density = beside.density;
    return h;
}

double polarity_offset(const cf* a, const Motion& along_a, const cf* b, const Motion& along_b,
                       size_t n, double sample_rate, double symbol_rate)
{
    const auto length = size_t(sample_rate / symbol_rate);
    std::vector<cf> still(n), first(n / length), second(n / length);
    derotate(a, still.data(), n, along_a, 0, sample_rate);
    integrate_and_dump(still.data(), length, first.size(), first.data());
    derotate(b, still.data(), n, along_b, 0, sample_rate);
    integrate_and_dump(still.data(), length, second.size(), second.data());
    double agreement = 0;
    for (size_t k = 0; k < first.size(); ++k)
        agreement += double(first[k].real()) * second[k].real();
    return agreement < 0 ? 0.5 : 0;
}

double carrier_size(const cf* samples, size_t n, size_t length)
{
    std::vector<cf> sums(n / length);
    integrate_and_dump(samples, length, sums.size(), sums.data());
    double power = 0;
    for (cf sum : sums)
        power += std::norm(cd(sum)) / sums.size();
    return std::sqrt(power) / length;
}

} // namespace gr::deepspace
