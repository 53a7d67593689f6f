#include "tracking/segment.h"

#include "dsp/statistics.h"

namespace gr::deepspace
{

namespace
{

// The mean of four cells beside a line at rest. The taper keeps out the modulation further off.
double noise_close_by(const std::vector<cf>& still)
{
    std::array<cf, 64> sums;
    const size_t length = still.size() / sums.size();
    integrate_and_dump(still.data(), length, sums.size(), sums.data());
    double total = 0;
    for (double bin : {-5, -3, 3, 5}) {
        cd cell;
        for (size_t k = 0; k < sums.size(); ++k)
            cell += cd(sums[k]) * phasor(bin * k / sums.size()) *
                    square(std::sin(pi * k / sums.size()));
        total += std::norm(cell);
    }
    return total / 4 / (0.375 * length * sums.size() * still.size());
}

} // namespace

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
    if (parts == most_parts && n >= 256 &&
        std::norm(along(reference.phase, reference.freq)) > 2000 * scatter())
        close_noise = noise_close_by(samples) * duration_s;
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

double Segment::scatter() const
{
    const cd density = scatter_density(means.data(), parts, duration_s / parts);
    return (density.real() + density.imag()) / 2;
}

} // namespace gr::deepspace
