#pragma once

#include <gnuradio/sync_block.h>

#include <vector>

namespace gr::deepspace
{

/*! Takes a predicted Doppler out of a stream, so that a receiver sees only the residual.

The table gives frequency in Hz against seconds from the first sample. A cubic spline joins its
points, and a straight line continues it. Tags pass unchanged, and there is no latency.
*/
class doppler_remover : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<doppler_remover>;
    static sptr make(double sample_rate, const std::vector<double>& times_s,
                     const std::vector<double>& freqs_hz);

    //! The frequency that is taken out at time t.
    virtual double freq_hz(double t) const = 0;
    //! The phase in cycles, and the rate in Hz/s, that are taken out at t seconds.
    virtual double phase_cycles(double t) const = 0;
    virtual double rate_hz_s(double t) const = 0;
};

} // namespace gr::deepspace
