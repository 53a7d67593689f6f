// Learns how fast the phases move, together and apart (the first of Kumar's open problems).
//
// A Kalman filter's errors are white only if its model is right. Their sums over a few time
// constants are too large when the loop is too narrow and too small when it is too wide, which says
// which way to move. The antennas' weighted mean error steers the common motion, and what is left
// steers the motion between them.
#pragma once

#include "array/coupled_filter.h"

namespace gr::deepspace
{

class DynamicsMeter
{
public:
    using Vector = CoupledFilter::Vector;

    explicit DynamicsMeter(int order) : d_order(order) {}

    // Starts from these values of B_L T. `information` is 1 / variance for each antenna.
    void start(double common, double differential, const Vector& information);
    bool started() const { return d_modes[0].process > 0; }
    void observe(const Vector& errors, const Vector& information);

    CoupledFilter::Matrix process(int antennas) const;
    double rho() const { return d_modes[0].process / (d_modes[0].process + d_modes[1].process); }
    double common_bandwidth_time(const Vector& information) const
    {
        return bandwidth_time(0, information);
    }

private:
    struct Mode {
        double process = 0, least = 0;
        Vector sum;
        double energy = 0, count = 0;
    };
    static double information_of(int mode, const Vector& information);
    double bandwidth_time(int mode, const Vector& information) const;

    int d_order;
    Mode d_modes[2]; // common, differential
};

} // namespace gr::deepspace
