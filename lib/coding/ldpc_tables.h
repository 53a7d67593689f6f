// The parity-check matrices of the CCSDS LDPC codes (131.0-B, and 131.1-O-2 before it).
#pragma once

#include "coding/bits.h"

namespace gr::deepspace
{

// Check i of its row takes in bit (i + shift) mod size of this column.
struct Circulant {
    size_t column, shift;
};

struct LdpcMatrix {
    size_t size = 0, columns = 0; // of the circulants; how many lie side by side
    std::vector<std::vector<Circulant>> rows;
    // Where H has less than full rank: for each block of parity, a circulant for each of data.
    std::vector<std::vector<Bits>> generator;
    // A word is the shortened zeros, then the bits sent, data first, then the punctured ones. On
    // the channel, zeros fill it up.
    size_t shortened_bits = 0, data_bits = 0, sent_bits = 0, fill_bits = 0;
    std::string marker;
    double threshold_ebn0_db = 0; // published, for 1% frame loss
};

// Of rate n / (n + 1), for n of 1, 2 or 4, and 1024, 4096 or 16384 bits of data.
LdpcMatrix ar4ja_matrix(size_t n, size_t data_bits);
const LdpcMatrix& c2_matrix();

} // namespace gr::deepspace
