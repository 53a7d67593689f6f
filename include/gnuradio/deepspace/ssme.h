#pragma once

#include <gnuradio/block.h>

namespace gr::deepspace
{

/*! The split-symbol moments estimator of Es/N0, for any M-PSK.
 *
 * Parameters: \p samples_per_symbol, 1, or 2 or more, and not only whole; \p symbols in one
 * estimate; \p timing, the first edge in symbols after sample 0; \p compensate_frequency, which
 * allows for a carrier that turns within a symbol.
 *
 * Input: complex samples. Output: one Es/N0 in dB for each \p symbols, and never under -30.
 *
 * It has no messages. Tags go to the estimate that holds their sample, with rx_rate scaled.
 *
 * Latency: one estimate. Symbols left over at the end give none.
 */
class ssme : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ssme>;
    static sptr make(double samples_per_symbol, int symbols = 1000, double timing = 0,
                     bool compensate_frequency = true);
};

} // namespace gr::deepspace
