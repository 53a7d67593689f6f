#include "dsp/statistics.h"

namespace gr::deepspace
{

double tail_nats(double power, int cells)
{
    if (!(power > 0))
        return 0;
    // The tail is exp(-x) * sum of x^k / k! for k < cells; summed from its last term down.
    double term = 1, sum = 1;
    for (int k = cells - 1; k > 0 && sum < 1e250; --k)
        sum += term *= k / power;
    int sign;
    const double nats =
        power - (cells - 1) * std::log(power) + lgamma_r(cells, &sign) - std::log(sum);
    return sum < 1e250 ? std::max(nats, 0.0) : 0.0;
}

double threshold_for(double nats, int cells)
{
    double low = 0, high = 2 * nats + 4 * cells + 10;
    for (int i = 0; i < 50; ++i)
        (tail_nats((low + high) / 2, cells) < nats ? low : high) = (low + high) / 2;
    return low;
}

double log_bessel_i0(double x)
{
    if (x > 12)
        return x - 0.5 * std::log(two_pi * x) + (1 + (0.5 + 0.52 / x) / x) / (8 * x);
    double term = 1, sum = 1;
    for (int k = 1; term > 1e-9 * sum; ++k)
        sum += term *= x * x / (4 * k * k);
    return std::log(sum);
}

} // namespace gr::deepspace
