// The CCSDS LDPC codes: the nine of the AR4JA family, and C2.
//
// All are quasi-cyclic, so the decoder works on a row of circulants at a time, in vectors of 16-bit
// integers. It is layered belief propagation, with a straight line for the correction term of the
// check nodes, which min-sum leaves out at a cost of 0.2 dB.
#pragma once

#include "coding/ldpc_tables.h"

#include <memory>

namespace gr::deepspace
{

class Ldpc
{
public:
    // `key` names the size in an error.
    Ldpc(const std::string& rate, int data_bytes, const char* key = "frame_bytes");

    size_t data_bytes() const { return d_matrix.data_bits / 8; }
    size_t symbols() const { return d_matrix.sent_bits + d_matrix.fill_bits; }
    std::string marker() const { return d_matrix.marker; }
    size_t circulant_bits() const { return d_matrix.size; }
    // The symbols at which the columns of circulants begin.
    std::vector<size_t> circulant_starts() const;
    // Es/N0, as a ratio, near which decoding starts to succeed.
    double threshold() const;

    Bits encode(const Bytes& data) const;

    struct Result {
        Bits word; // as sent, with the data first
        int iterations;
        bool converged; // every parity check holds
    };
    // `llrs` are ln P(1) / P(0) for each symbol.
    Result decode(const float* llrs) const;

private:
    LdpcMatrix d_matrix;
};

} // namespace gr::deepspace
