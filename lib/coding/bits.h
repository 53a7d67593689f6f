// Bits, the CCSDS randomiser and the CRC. A soft symbol is positive for a 1.
#pragma once

#include "dsp/common.h"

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
int disagreements(const uint8_t* bits, const float* soft, size_t count);

// The first n bits of x^8 + x^7 + x^5 + x^3 + 1, from all ones.
Bits randomizer_bits(size_t n);
void randomize(Bytes& bytes);

// CRC-16-CCITT from all ones. It is zero over a frame that ends with its own.
std::uint16_t crc16(const uint8_t* bytes, size_t n);

} // namespace gr::deepspace
