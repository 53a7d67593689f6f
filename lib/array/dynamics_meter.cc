#include "array/dynamics_meter.h"

namespace gr::deepspace
{

// The common motion is seen by all the antennas; that between them, by a typical one.
double DynamicsMeter::information_of(int mode, const Vector& information)
{
    return (mode == 0 ? information.sum()
                      : information.squaredNorm() / (information.sum() + 1e-30)) +
           1e-30;
}

void DynamicsMeter::start(double common, double differential, const Vector& information)
{
    for (int m : {0, 1}) {
        const double process = CoupledFilter::process_for(m ? differential : common, d_order) /
                               information_of(m, information);
        d_modes[m] = {process, process * std::pow(0.2, 2 * d_order),
                      Vector::Zero(information.size())};
    }
}

double DynamicsMeter::bandwidth_time(int mode, const Vector& information) const
{
    return std::pow(d_modes[mode].process * information_of(mode, information) /
                        CoupledFilter::process_for(1, d_order),
                    0.5 / d_order);
}

void DynamicsMeter::observe(const Vector& errors, const Vector& information)
{
    const double common = errors.dot(information) / information_of(0, information);
    for (int m : {0, 1}) {
        Mode& mode = d_modes[m];
        const Vector part = m ? Vector((errors.array() - common) * information.array().sqrt())
                              : Vector::Constant(errors.size(), common);
        mode.sum += part, mode.energy += part.squaredNorm();
        const double bandwidth = bandwidth_time(m, information);
        if (++mode.count < std::max(4.0, 0.5 / bandwidth))
            continue;
        const double excess = mode.energy > 1e-20 ? mode.sum.squaredNorm() / mode.energy - 1 : 0;
        // The loop SNR is kept above 8 dB, and the update short against the bandwidth.
        const bool widest = bandwidth > std::min(0.1, information_of(m, information) / 12);
        const double step = widest ? -0.02 : std::min(0.03 * excess, 0.2);
        mode.process = std::max(mode.process * std::exp(2 * d_order * step), mode.least);
        mode.sum.setZero(), mode.energy = mode.count = 0;
    }
}

CoupledFilter::Matrix DynamicsMeter::process(int n) const
{
    using Matrix = CoupledFilter::Matrix;
    return Matrix::Constant(n, n, d_modes[0].process) + d_modes[1].process * Matrix::Identity(n, n);
}

} // namespace gr::deepspace
