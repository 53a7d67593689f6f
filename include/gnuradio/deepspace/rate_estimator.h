#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/estimation_types.h>

namespace gr::deepspace
{

//! Estimates rate, Es/N0 and timing over each \p blocks blocks, and publishes them on "estimate".
//! The optional output is the input, with a "symbol_rate" tag wherever the rate is new.
class rate_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<rate_estimator>;
    static sptr make(const ladder_config& config, int blocks = 16);
};

} // namespace gr::deepspace
