// Where a suppressed carrier's loop may have slipped by half a cycle.
#pragma once

#include <cstddef>
#include <vector>

namespace gr::deepspace
{

// Places among the first n symbols, likeliest first: those at which they are most like noise.
std::vector<size_t> likely_flips(const std::vector<float>& symbols, size_t n, size_t count);

} // namespace gr::deepspace
