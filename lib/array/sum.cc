#include "array/sum.h"

namespace gr::deepspace
{
namespace
{

DEEPSPACE_SIMD void add_scaled(const cf* in, cf weight, size_t n, cf* sum)
{
    for (size_t k = 0; k < n; ++k)
        sum[k] += weight * in[k];
}

} // namespace

void normalise(std::vector<Branch>& branches)
{
    double noise = 0;
    for (const Branch& branch : branches)
        noise += std::norm(branch.weight) * branch.noise;
    for (Branch& branch : branches)
        branch.weight *= noise > 0 ? 1 / std::sqrt(noise) : 0;
}

void weighted_sum(const std::vector<Branch>& branches, size_t n, cf* sum, double t,
                  double sample_rate)
{
    std::fill_n(sum, n, cf());
    std::vector<cf> turned;
    for (const auto& [samples, weight, noise, phase] : branches) {
        if (weight == 0.0)
            continue;
        const bool turns = phase.phase != 0 || phase.freq != 0 || phase.rate != 0;
        if (turns) {
            turned.resize(n);
            derotate(samples, turned.data(), n, phase, t, sample_rate);
        }
        add_scaled(turns ? turned.data() : samples, cf(weight), n, sum);
    }
}

} // namespace gr::deepspace
