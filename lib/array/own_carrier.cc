#include "array/own_carrier.h"

#include "telemetry/carrier_choice.h"
#include "telemetry/squaring.h"

namespace gr::deepspace
{

std::optional<Line> find_own_carrier(const cf* samples, size_t length, size_t n, double sample_rate,
                                     double symbol_rate, bool suppressed)
{
    const double edge = sample_rate / 2;
    if (suppressed) {
        const SquaringSearch squaring{sample_rate, symbol_rate, true};
        const auto fit_length = [&](const Line&) { return 4 * length; };
        for (double centre : squaring.humps(samples, length, -edge, edge))
            if (const auto found =
                    squaring.near(samples, length, n, centre, symbol_rate / 3, fit_length)) {
                const Line& line = found->line;
                return Line{found->carrier(), std::sqrt(line.amplitude),
                            line.amplitude / line.cn0_hz() / 4};
            }
        return std::nullopt;
    }
    const auto lines = find_lines(samples, length, sample_rate, -edge, edge, 8, 3000, 6);
    if (lines.empty())
        return std::nullopt;
    Line line = lines[0];
    const bool at_zero = std::abs(line.motion.freq) * length < 4 * sample_rate;
    if (lines.size() > 1 || at_zero) {
        const CarrierChoice choice =
            choose_carrier(lines, samples, std::min(n, 4 * length), length, sample_rate);
        if (choice.spur)
            return std::nullopt;
        line = choice.line;
    }
    const size_t fitted =
        std::clamp<size_t>(1000 / line.cn0_hz() * sample_rate, length, std::min(n, 4 * length));
    const double rough = line.amplitude;
    line = polish(samples, fitted, length, sample_rate, line, true);
    line.amplitude = std::max(line.amplitude, rough / 2);
    return line;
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
