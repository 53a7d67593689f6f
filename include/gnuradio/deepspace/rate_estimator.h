#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/estimation_types.h>

namespace gr::deepspace
{

/*! Picks the symbol rate from a ladder of rates, with its Es/N0, timing and pulse.
 *
 * Parameters (ladder_config): the rates are base_rate * rate_base^l in Hz, for l from 0 to
 * max_power. One estimate takes \p blocks blocks of block_symbols symbols at the lowest rate.
 *
 * Input: complex baseband, or floats if real is set. The optional output is the same samples.
 *
 * Messages: "estimate", with t, the window's start in seconds; symbol_rate; esn0_db; timing, the
 * first edge in symbols after t; bi_phase; detected, which says that there are symbols at all; and
 * confidence, from 0 to 1, which means something only then.
 * Tags: that message as "symbol_rate", at the window's start, when a new rate or pulse is detected
 * with a confidence above 0.9. A dttl follows it. All tags pass.
 *
 * Latency: one estimate.
 */
class rate_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<rate_estimator>;
    static sptr make(const ladder_config& config, int blocks = 16);
};

} // namespace gr::deepspace
