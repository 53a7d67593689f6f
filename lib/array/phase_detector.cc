#include "array/phase_detector.h"

#include "acquisition/carrier_search.h"

namespace gr::deepspace
{

PhaseDetector::PhaseDetector(const std::string& kind, size_t antennas, double samples_a_symbol)
{
    require(kind == "carrier" || kind == "decisions" || kind == "transitions", "unknown detector '",
            kind, "': use carrier, decisions, transitions or correlation");
    d_kind = kind == "carrier"     ? Kind::carrier
             : kind == "decisions" ? Kind::decisions
                                   : Kind::transitions;
    if (d_kind == Kind::decisions) {
        const Arms arms(samples_a_symbol, 1);
        d_length = arms.length, d_taps = arms.taps;
    } else if (d_kind == Kind::transitions) {
        d_length = std::llround(samples_a_symbol);
        require(std::abs(d_length - samples_a_symbol) < 1e-9,
                "the transition detector needs a whole number of samples a symbol, not ",
                samples_a_symbol);
    }
    d_sums.assign(antennas, std::vector<cf>(d_taps - 1));
}

void PhaseDetector::detect(const std::vector<const cf*>& samples, size_t n,
                           const std::vector<double>& weights, std::vector<cd>& phasors,
                           std::vector<double>& quadrature)
{
    const size_t antennas = samples.size(), dumps = n / d_length;
    phasors.assign(antennas, 0), quadrature.assign(antennas, 0);
    if (d_kind == Kind::carrier) {
        for (size_t i = 0; i < antennas; ++i) {
            cf sum;
            integrate_and_dump(samples[i], n, 1, &sum);
            phasors[i] = cd(sum) / double(n);
        }
        return;
    }
    for (size_t i = 0; i < antennas; ++i) {
        d_sums[i].erase(d_sums[i].begin(), d_sums[i].end() - (d_taps - 1));
        d_sums[i].resize(d_taps - 1 + dumps);
        integrate_and_dump(samples[i], d_length, dumps, &d_sums[i][d_taps - 1]);
    }
    std::vector<cd> arms(antennas);
    for (size_t k = 0; k < dumps; ++k) {
        cd combined;
        for (size_t i = 0; i < antennas; ++i) {
            arms[i] = 0;
            for (size_t tap = 0; tap < d_taps; ++tap)
                arms[i] += d_sums[i][k + tap];
            arms[i] /= double(d_length * d_taps);
            combined += weights[i] * arms[i];
        }
        // Eqs. 23 and 24, with V_T = A. It needs no phase, so it works while the loop pulls in.
        if (d_kind == Kind::transitions &&
            std::abs(combined - std::exchange(d_last_symbol, combined)) > 1)
            d_bit = -d_bit;
        // A missed transition would invert every later bit; once in phase, the sign corrects it.
        if (d_kind == Kind::transitions && d_bit * combined.real() < -2 * std::abs(combined.imag()))
            d_bit = -d_bit;
        for (size_t i = 0; i < antennas; ++i) {
            // Soft decisions: in the real part, an antenna's own noise cancels between I and Q.
            phasors[i] += (d_kind == Kind::transitions ? d_bit * arms[i]
                                                       : cd((arms[i] * combined).real(),
                                                            arms[i].imag() * combined.real())) /
                          double(dumps);
            quadrature[i] += 2 * square(arms[i].imag()) * d_length * d_taps / dumps;
        }
    }
}

} // namespace gr::deepspace
