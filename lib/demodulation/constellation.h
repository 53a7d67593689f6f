// Both arms of a binary link's symbols, for display. The clock's loop sees only one.
#pragma once

#include "demodulation/dttl.h"

namespace gr::deepspace
{

class Constellation
{
public:
    // Of the samples that add() is given. With a `residual` carrier, that lies at 1 + 0j and the
    // data are in quadrature to it.
    Constellation(double sample_rate, double first_s, bool bi_phase, bool residual);

    // While it is not wanted, samples are only counted.
    void want(bool wanted) { d_wanted = wanted; }
    void add(const cf* samples, size_t n, float gain);
    // The last of these symbols, each with the other arm's integral as its imaginary part.
    std::vector<cf> points(const Dttl::Output& symbols) const;

private:
    cf integral(double from_s, double to_s) const;

    double d_sample_rate, d_first_s;
    bool d_bi_phase, d_residual, d_wanted = false;
    int64_t d_skipped = 0;
    History<cf> d_samples;
};

} // namespace gr::deepspace
