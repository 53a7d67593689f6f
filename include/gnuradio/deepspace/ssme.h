#pragma once

#include <gnuradio/block.h>

namespace gr::deepspace
{

//! The split-symbol moments estimator. Gives one Es/N0 in dB for each \p symbols of any M-PSK whose
//! first edge is \p timing symbols after sample 0.
class ssme : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ssme>;
    static sptr make(double samples_per_symbol, int symbols = 1000, double timing = 0,
                     bool compensate_frequency = true);
};

} // namespace gr::deepspace
