// Interleaved, shortened CCSDS (255, 223) Reed-Solomon, on libfec.
#pragma once

#include "coding/bits.h"

#include <optional>

namespace gr::deepspace
{

constexpr size_t rs_parity_bytes = 32, rs_data_bytes = 223;

// Appends the parity.
void rs_encode(Bytes& block, size_t depth, bool dual_basis);

// Corrects in place and returns the number of bytes changed, or nothing if a codeword fails.
std::optional<int> rs_decode(Bytes& block, size_t depth, bool dual_basis);

} // namespace gr::deepspace
