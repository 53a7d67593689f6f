#include "array/coupled_filter.h"

#include <Eigen/Cholesky>

namespace gr::deepspace
{

CoupledFilter::CoupledFilter(int n, int order, const Matrix& coupling)
    : process(Matrix::Zero(n, n)), noise(Matrix::Identity(n, n)), d_n(n), d_order(order),
      d_coupling(coupling), d_walk(order, order), d_p(Matrix::Zero(n * order, n * order)),
      d_filtered(Matrix::Identity(n, n)), d_x(Vector::Zero(n * order))
{
    constexpr double factorial[] = {1, 1, 2};
    for (int a = 0; a < order; ++a) // Eq. B11's Q_s, for any order
        for (int b = 0; b < order; ++b)
            d_walk(a, b) =
                1 / ((2 * order - a - b - 1) * factorial[order - 1 - a] * factorial[order - 1 - b]);
}

double CoupledFilter::process_for(double bandwidth_time, int order)
{
    constexpr double natural_over_bandwidth[] = {4, 1 / 0.5303, 1.2};
    return std::pow(bandwidth_time * natural_over_bandwidth[order - 1], 2 * order);
}

// Multiplies by Phi from the left.
template <class Rows>
void CoupledFilter::advance(Rows& rows) const
{
    const auto part = [&](int derivative) { return rows.middleRows(derivative * d_n, d_n); };
    for (int a = 0; a < d_order; ++a) {
        for (int b = a + 1; b < d_order; ++b)
            part(a) += part(b) / (b - a);
        if (d_coupling.size())
            part(a) = (d_coupling * part(a)).eval();
    }
}

void CoupledFilter::update_gain()
{
    const Matrix spread = d_p.topLeftCorner(d_n, d_n) + noise;
    d_gain = spread.ldlt().solve(d_p.topRows(d_n)).transpose();
    d_p -= (d_gain * d_p.topRows(d_n)).eval();
    d_filtered = d_p.topLeftCorner(d_n, d_n);

    advance(d_p);
    d_p.transposeInPlace();
    advance(d_p);
    d_p = (0.5 * (d_p + d_p.transpose())).eval();
    for (int a = 0; a < d_order; ++a)
        for (int b = 0; b < d_order; ++b)
            d_p.block(a * d_n, b * d_n, d_n, d_n) += d_walk(a, b) * process;
}

void CoupledFilter::settle()
{
    for (int round = 0; round < 2000; ++round) {
        const Matrix before = d_filtered;
        for (int i = 0; i < 100; ++i)
            update_gain();
        if ((d_filtered - before).norm() < 1e-6 * before.norm())
            break;
    }
    d_settled = true;
}

CoupledFilter::Vector CoupledFilter::correct(const Vector& errors)
{
    if (!d_settled)
        update_gain();
    const Vector change = d_gain * errors;
    d_x += change;
    return change;
}

void CoupledFilter::predict()
{
    advance(d_x);
    // Whole turns mean nothing, unless F mixes the phases.
    for (int i = 0; i < d_n && !d_coupling.size(); ++i)
        d_x[i] = two_pi * wrap(d_x[i] / two_pi);
}

void CoupledFilter::restart(int antenna, const Vector& own_state, double bandwidth_time,
                            double variance)
{
    for (int a = 0; a < d_order; ++a) {
        const int i = a * d_n + antenna;
        d_x[i] = own_state[a];
        d_p.row(i).setZero(), d_p.col(i).setZero();
        d_p(i, i) = 4 * variance * std::pow(2 * bandwidth_time, 2 * a + 1);
    }
}

void CoupledFilter::shadow(int antenna, int lead)
{
    for (int a = 0; a < d_order; ++a)
        d_p.row(a * d_n + antenna) = d_p.row(a * d_n + lead);
    for (int a = 0; a < d_order; ++a)
        d_p.col(a * d_n + antenna) = d_p.col(a * d_n + lead);
}

} // namespace gr::deepspace
