#include "coding/convolutional.h"

#include <cstring>

namespace gr::deepspace
{
namespace
{

using Masks = std::int32_t __attribute__((vector_size(32)));

// The newest bit is the lowest, so states j and j + 32 lead to 2j and 2j + 1. Both polynomials have
// their end taps, so the four branches share one metric up to sign. Bit 2v + b of choices[8n + i]
// says that state 2(8v + i) + b came from the upper state at step n.
DEEPSPACE_SIMD int add_compare_select(const float* symbols, size_t steps, const float* signs,
                                      uint8_t* choices)
{
    Lanes sign[8], metric[8] = {};
    std::memcpy(sign, signs, sizeof sign);
    for (size_t n = 0; n < steps; ++n) {
        Lanes next[8];
        Masks chosen = {};
#pragma GCC unroll 4
        for (int v = 0; v < 4; ++v) {
            const Lanes branch = sign[v] * symbols[2 * n] + sign[4 + v] * symbols[2 * n + 1];
            const Lanes a = metric[v] + branch, b = metric[v + 4] - branch;
            const Lanes c = metric[v] - branch, d = metric[v + 4] + branch;
            const Lanes even = b > a ? b : a, odd = d > c ? d : c;
            chosen |= ((b > a) & (1 << 2 * v)) | ((d > c) & (2 << 2 * v));
            next[2 * v] = __builtin_shufflevector(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
            next[2 * v + 1] = __builtin_shufflevector(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
        }
        const float level = n % 64 ? 0 : next[0][0];
#pragma GCC unroll 8
        for (int v = 0; v < 8; ++v)
            metric[v] = next[v] - level;
        for (int i = 0; i < 8; ++i)
            choices[8 * n + i] = chosen[i];
    }
    float ends[64];
    std::memcpy(ends, metric, sizeof ends);
    return int(std::max_element(ends, ends + 64) - ends);
}

} // namespace

Convolutional::Convolutional(const std::string& name)
    : d_g2_first(name == "nasa-dsn" || name == "nasa-dsn-uninverted"),
      d_g2_inverted(name == "ccsds" || name == "nasa-dsn")
{
    require(d_g2_first || d_g2_inverted || name == "ccsds-uninverted", "convolutional: '", name,
            "' is not allowed; use none, ccsds, nasa-dsn, ccsds-uninverted, nasa-dsn-uninverted");
}

int Convolutional::output(int which, unsigned shift_register) const
{
    constexpr unsigned g1 = 0x4F, g2 = 0x6D; // 171 and 133 octal, newest bit lowest
    return (which == 1) != d_g2_first ? __builtin_parity(shift_register & g2) ^ d_g2_inverted
                                      : __builtin_parity(shift_register & g1);
}

Bits Convolutional::encode(const Bits& bits)
{
    uint8_t pairs[1 << (memory + 1)][2];
    for (unsigned state = 0; state < std::size(pairs); ++state)
        pairs[state][0] = output(0, state), pairs[state][1] = output(1, state);
    Bits symbols(2 * bits.size());
    unsigned state = d_register;
    uint8_t* out = symbols.data();
    for (uint8_t bit : bits) {
        state = (state << 1 | bit) % std::size(pairs);
        out = std::copy_n(pairs[state], 2, out);
    }
    d_register = state;
    return symbols;
}

Bits Convolutional::decode(const float* symbols, size_t count) const
{
    float signs[64];
    for (int i = 0; i < 64; ++i)
        signs[i] = output(i / 32, i % 32 << 1) ? 1 : -1;
    std::vector<uint8_t> choices(8 * count);
    int state = add_compare_select(symbols, count, signs, choices.data());
    Bits bits(count);
    for (size_t n = count; n-- > 0;) {
        const int bit = bits[n] = state & 1, j = state >> 1;
        state = j | (choices[8 * n + j % 8] >> (2 * (j / 8) + bit) & 1) << 5;
    }
    return bits;
}

} // namespace gr::deepspace
