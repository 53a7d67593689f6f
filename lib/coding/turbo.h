// The CCSDS turbo codes.
//
// The decoder is exact MAP. It multiplies probabilities where log-MAP adds their logarithms, which
// needs no correction table and puts the 16 states in two vectors.
#pragma once

#include "coding/bits.h"

#include <string>

namespace gr::deepspace
{

class Turbo
{
public:
    Turbo(const std::string& rate, size_t frame_bytes);

    size_t symbols() const { return d_spread * (d_order.size() + tail); }
    std::string marker() const;
    // Es/N0, as a ratio, near which decoding starts to succeed.
    double threshold() const;

    Bits encode(const Bytes& frame) const;

    struct Result {
        Bytes frame;
        int iterations;
        bool converged;
    };
    // `llrs` are ln P(1) / P(0) for each symbol. With `crc`, a frame that checks ends the work.
    Result decode(const float* llrs, bool crc) const;

private:
    static constexpr size_t tail = 4;
    // One transmitted output: of encoder 0 or 1, at the steps of one parity or at all (-1).
    struct Output {
        int encoder;
        unsigned taps;
        size_t slot;
        int parity = -1;
        bool sent_at(size_t step) const { return parity < 0 || int(step % 2) == parity; }
    };
    std::vector<float> parity_weights(const float* llrs, int encoder) const;

    size_t d_spread; // symbols a bit
    std::vector<Output> d_outputs;
    std::vector<std::uint16_t> d_order; // the bit that the second encoder reads at each step
};

} // namespace gr::deepspace
