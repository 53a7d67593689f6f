#include "edl/look.h"

namespace gr::deepspace
{

Look::Look(std::vector<cf>& samples, size_t parts, const Motion& reference, double sample_rate)
    : reference(reference), duration_s(samples.size() / sample_rate), parts(parts)
{
    const size_t n = samples.size();
    derotate(samples.data(), samples.data(), n, reference,
             reference.t - (n - 1.0) / 2 / sample_rate, sample_rate);
    integrate_and_dump(samples.data(), n / parts, parts, means.data());
    for (cf& mean : means)
        mean /= float(n / parts);
}

cd Look::along(double phase, double freq) const
{
    const double turn = (freq - reference.freq) * duration_s / parts;
    const cd step = phasor(-turn);
    cd sum;
    for (size_t p = parts; p-- > 0;)
        sum = sum * step + cd(means[p]);
    return sum * phasor(reference.phase - phase + turn * (parts - 1) / 2) / double(parts);
}

double Look::scatter() const
{
    double sum = 0;
    for (size_t p = 1; p < parts; ++p)
        sum += std::norm(cd(means[p] - means[p - 1]));
    return sum / (2 * (parts - 1)) * duration_s / parts;
}

double Look::noise_beside(double freq) const
{
    double sum = 0;
    for (double bins : {-2, -1, 1, 2})
        sum += std::norm(along(0, freq + bins / duration_s));
    return sum / 4 * duration_s;
}

} // namespace gr::deepspace
