#include "tracking/segment.h"

namespace gr::deepspace
{

// On each side. Further ones would lie outside a narrow filter, or among the signal's own data.
constexpr size_t reference_cells = 4;

Segment::Segment(std::vector<cf>& samples, size_t parts, const Motion& reference,
                 double sample_rate)
    : reference(reference), duration_s(samples.size() / sample_rate), parts(parts)
{
    const size_t n = samples.size();
    derotate(samples.data(), samples.data(), n, reference,
             reference.t - (n - 1.0) / 2 / sample_rate, sample_rate);
    integrate_and_dump(samples.data(), n / parts, parts, means.data());
    for (cf& mean : means)
        mean /= float(n / parts);
    beside = noise_beside(samples.data(), n, 1, sample_rate, reference_cells);
}

// Each part takes in as much through its own edges, and is that many times shorter.
double Segment::leakage_density() const
{
    const cd density = scatter_density(means.data(), parts, duration_s / parts);
    return (density.real() + density.imag()) / 2 / parts;
}

cd Segment::along(double phase, double freq) const
{
    const double turn = (freq - reference.freq) * duration_s / parts;
    const cd step = phasor(-turn);
    cd sum;
    for (size_t p = parts; p-- > 0;)
        sum = sum * step + cd(means[p]);
    return sum * phasor(reference.phase - phase + turn * (parts - 1) / 2) / double(parts);
}

} // namespace gr::deepspace
