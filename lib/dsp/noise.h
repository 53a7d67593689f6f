#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// Adds circular Gaussian noise of the given power. Sample `first + i` depends only on the seed and
// that index, so a stream can be made in any pieces.
void add_noise(cf* samples, size_t n, double power, std::uint64_t seed, std::uint64_t first);

// 64 well-mixed bits from a seed and a counter (SplitMix64's finaliser).
inline std::uint64_t random_bits(std::uint64_t seed, std::uint64_t counter)
{
    std::uint64_t z = (seed + 1) * 0xD1342543DE82EF95u + counter * 0x9E3779B97F4A7C15u;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

} // namespace gr::deepspace
