// Bits, the CCSDS randomiser and the CRC. A soft symbol is positive for a 1.
#pragma once

#include "dsp/common.h"

#include <string>

namespace gr::deepspace
{

using Bits = std::vector<uint8_t>; // one an element
using Bytes = std::vector<uint8_t>;
using Lanes = float __attribute__((vector_size(32)));

Bits unpack(const Bytes& bytes);
Bytes pack(const uint8_t* bits, size_t count);
// Hard decisions, packed; and bits as +1 and -1.
Bytes decide(const float* soft, size_t count);
void to_soft(const Bits& bits, float* soft);
// A soft value of zero is no opinion.
int disagreements(const uint8_t* bits, const float* soft, size_t count);

// The first n bits of x^8 + x^7 + x^5 + x^3 + 1, and of x^17 + x^14 + 1, from the standard seeds.
Bits randomizer_bits(size_t n);
Bits long_randomizer_bits(size_t n);
// With the short sequence.
void randomize(Bytes& bytes);

// The first `count` bits of a marker in hex; all of them if that is 0.
Bits marker_bits(const std::string& hex, int count = 0);

// CRC-16-CCITT from all ones. It is zero over a frame that ends with its own.
std::uint16_t crc16(const uint8_t* bytes, size_t n);

} // namespace gr::deepspace
