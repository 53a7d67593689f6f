#pragma once

#include <cstdint>

namespace gr::deepspace
{

//! What was wrong with a stream. All are counts of samples, except the last two.
struct stream_faults {
    std::int64_t samples = 0, not_finite = 0, silent = 0, clipped = 0, dropped = 0;
    std::int64_t retunes = 0, clock_steps = 0;
};

} // namespace gr::deepspace
