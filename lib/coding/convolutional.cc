#include "coding/convolutional.h"

#include <cstring>
#include <memory>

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

inline __attribute__((always_inline)) Lanes larger(const Lanes& a, const Lanes& b)
{
    return a > b ? a : b;
}

// On the same trellis. `forward` holds the metrics of the 32 even states after each step, then
// those of the odd ones.
DEEPSPACE_SIMD void max_log_map(const float* symbols, const float* known, size_t steps,
                                const float* signs, bool differential, float* forward, float* soft)
{
    using Stored = float __attribute__((vector_size(32), aligned(4), may_alias));
    constexpr float certain = 50; // more than any path gains from symbols of about 1
    auto* alpha = reinterpret_cast<Stored*>(forward);
    Lanes sign[8], metric[8] = {};
    std::memcpy(sign, signs, sizeof sign);
    // The data bit, as +1 or -1, on the way to state 2j. To 2j + 1 it is the opposite.
    const Lanes bit = differential ? Lanes{-1, 1, -1, 1, -1, 1, -1, 1} : Lanes{} - 1;
    const auto penalty = [&](const Lanes& bits, size_t n) {
        return -larger(Lanes{}, -certain * known[n] * bits);
    };

    for (size_t n = 0; n < steps; ++n) {
        const Lanes to_even = penalty(bit, n) - metric[0][0];
        const Lanes to_odd = penalty(-bit, n) - metric[0][0];
        Lanes next[8];
#pragma GCC unroll 4
        for (int v = 0; v < 4; ++v) {
            const Lanes branch = sign[v] * symbols[2 * n] + sign[4 + v] * symbols[2 * n + 1];
            const Lanes even = larger(metric[v] + branch, metric[v + 4] - branch) + to_even;
            const Lanes odd = larger(metric[v] - branch, metric[v + 4] + branch) + to_odd;
            alpha[8 * n + v] = even, alpha[8 * n + 4 + v] = odd;
            next[2 * v] = __builtin_shufflevector(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
            next[2 * v + 1] = __builtin_shufflevector(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
        }
        std::copy_n(next, 8, metric);
    }

    std::fill_n(metric, 8, Lanes{});
    for (size_t n = steps; n-- > 0;) {
        const Lanes to_even = penalty(bit, n) - metric[0][0];
        const Lanes to_odd = penalty(-bit, n) - metric[0][0];
        Lanes before[8], best_even = Lanes{} - 1e30f, best_odd = best_even;
#pragma GCC unroll 4
        for (int v = 0; v < 4; ++v) {
            const Lanes branch = sign[v] * symbols[2 * n] + sign[4 + v] * symbols[2 * n + 1];
            const Lanes &low = metric[2 * v], &high = metric[2 * v + 1];
            Lanes even = __builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
            Lanes odd = __builtin_shufflevector(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
            best_even = larger(best_even, even + alpha[8 * n + v]);
            best_odd = larger(best_odd, odd + alpha[8 * n + 4 + v]);
            even += to_even, odd += to_odd;
            before[v] = larger(even + branch, odd - branch);
            before[v + 4] = larger(even - branch, odd + branch);
        }
        std::copy_n(before, 8, metric);
        // The best path with a one ends in the low half of `best`, and that with a zero in the
        // high.
        const Lanes one = bit > 0 ? best_even : best_odd, zero = bit > 0 ? best_odd : best_even;
        Lanes best = larger(__builtin_shufflevector(one, zero, 0, 1, 2, 3, 8, 9, 10, 11),
                            __builtin_shufflevector(one, zero, 4, 5, 6, 7, 12, 13, 14, 15));
        best = larger(best, __builtin_shufflevector(best, best, 2, 3, 0, 1, 6, 7, 4, 5));
        soft[n] = std::max(best[0], best[1]) - std::max(best[4], best[5]);
    }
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

// Of the two symbols on the branch from state j to 2j.
std::vector<float> Convolutional::branch_signs() const
{
    std::vector<float> signs(64);
    for (int i = 0; i < 64; ++i)
        signs[i] = output(i / 32, i % 32 << 1) ? 1 : -1;
    return signs;
}

std::vector<float> Convolutional::soft_decode(const float* symbols, const std::vector<float>& known,
                                              bool differential) const
{
    std::vector<float> soft(known.size());
    const std::unique_ptr<float[]> forward(new float[64 * known.size()]);
    max_log_map(symbols, known.data(), known.size(), branch_signs().data(), differential,
                forward.get(), soft.data());
    return soft;
}

Bits Convolutional::decode(const float* symbols, size_t count) const
{
    std::vector<uint8_t> choices(8 * count);
    int state = add_compare_select(symbols, count, branch_signs().data(), choices.data());
    Bits bits(count);
    for (size_t n = count; n-- > 0;) {
        const int bit = bits[n] = state & 1, j = state >> 1;
        state = j | (choices[8 * n + j % 8] >> (2 * (j / 8) + bit) & 1) << 5;
    }
    return bits;
}

} // namespace gr::deepspace
