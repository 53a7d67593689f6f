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
    Bits decode(const float* symbols, size_t bits) const;

private:
    int output(int which, unsigned shift_register) const;

    bool d_g2_first, d_g2_inverted;
    unsigned d_register = 0;
};

} // namespace gr::deepspace
