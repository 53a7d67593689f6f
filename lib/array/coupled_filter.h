// The Kalman filter that couples the loops (Kumar, Eq. 11).
#pragma once

#include "dsp/oscillator.h"

#include <Eigen/Core>

namespace gr::deepspace
{

// States are phase in radians and its derivatives, in units of one update. They are stored by
// derivative, then by antenna, so that Phi is the Kronecker product Phi_s x F.
class CoupledFilter
{
public:
    using Matrix = Eigen::MatrixXd;
    using Vector = Eigen::VectorXd;

    // `coupling` is F; empty means the identity.
    CoupledFilter(int antennas, int order, const Matrix& coupling);

    // Q between antennas, for the highest derivative over one update, and R.
    Matrix process, noise;

    // The process noise, per unit of measurement noise, that gives a lone loop this B_L T.
    static double process_for(double bandwidth_time, int order);

    // Runs the covariance until it has settled, and keeps the gain from then on.
    void settle();
    // Corrects by the phase errors, and returns the change in the state.
    Vector correct(const Vector& errors);
    void predict();

    // Starts an antenna afresh, as certain as a loop of this B_L T with this noise would be.
    void restart(int antenna, const Vector& own_state, double bandwidth_time, double variance);
    // Makes an antenna that is not heard follow another's corrections.
    void shadow(int antenna, int lead);

    double& state(int antenna, int derivative) { return d_x[derivative * d_n + antenna]; }
    Matrix phase_covariance() const { return d_filtered; }

private:
    void update_gain();
    template <class Rows>
    void advance(Rows& rows) const;

    int d_n, d_order;
    Matrix d_coupling, d_walk, d_p, d_gain, d_filtered;
    Vector d_x;
    bool d_settled = false;
};

} // namespace gr::deepspace
