// The k = 7, rate 1/2 code in its four conventions.
//
// gr-fec's and libfec's decoders quantise the symbols and want terminated blocks. This one keeps
// floats, and starts and ends in any state, as a frame cut from a stream does.
#pragma once

#include "coding/bits.h"

#include <string>

namespace gr::deepspace
{

class Convolutional
{
public:
    static constexpr size_t memory = 6;

    explicit Convolutional(const std::string& convention);

    // Carries on from the bits given before.
    Bits encode(const Bits& bits);
    // Viterbi's algorithm.
    Bits decode(const float* symbols, size_t bits) const;
    // The same decisions with their reliabilities (max-log-MAP), at about four times the cost.
    // `known` is +1 or -1 for each bit that is certain, and 0 elsewhere. With `differential`, those
    // and the result are of the changes from bit to bit.
    std::vector<float> soft_decode(const float* symbols, const std::vector<float>& known,
                                   bool differential) const;

private:
    int output(int which, unsigned shift_register) const;
    std::vector<float> branch_signs() const;

    bool d_g2_first, d_g2_inverted;
    unsigned d_register = 0;
};

} // namespace gr::deepspace
