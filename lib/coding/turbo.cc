#include "coding/turbo.h"

#include <cstring>

namespace gr::deepspace
{
namespace
{

// Taps on the feedback register, newest bit lowest: 10011, 11011, 10101 and 11111 as printed.
constexpr unsigned feedback = 0x19, g1 = 0x1B, g2 = 0x15, g3 = 0x1F;
constexpr int most_iterations = 30;
constexpr float surest = 1e7; // odds are held within this, so that no product leaves a float

float odds_of(float llr)
{
    return std::exp(std::clamp(llr, -10.f, 10.f));
}

inline __attribute__((always_inline)) float sum_of(const Lanes& v)
{
    const Lanes half = v + __builtin_shufflevector(v, v, 4, 5, 6, 7, 0, 1, 2, 3);
    const Lanes quarter = half + __builtin_shufflevector(half, half, 2, 3, 0, 1, 6, 7, 4, 5);
    return quarter[0] + quarter[1];
}

// One BCJR pass. States j and j + 8 lead to 2j and 2j + 1; the branches j -> 2j and j + 8 -> 2j + 1
// carry the same symbols ("straight") and the other two their complement ("crossed"). `weights`
// holds the parity symbols' probabilities for those two, eight of each a step. Gives the odds of
// each bit apart from its own prior.
DEEPSPACE_SIMD void bcjr(const float* weights, const float* priors, size_t steps, float* alphas,
                         float* extrinsic)
{
    using Stored = float __attribute__((vector_size(32), aligned(4), may_alias));
    const auto* weight = reinterpret_cast<const Stored*>(weights);
    auto* alpha = reinterpret_cast<Stored*>(alphas);
    const Lanes one = {0, 0, 0, 0, 1, 1, 1, 1}, zero = 1 - one; // the straight branch's input bit
    constexpr float floor = 1e-12f;

    Lanes low = {1}, high = {};
    for (size_t n = 0; n < steps; ++n) {
        alpha[2 * n] = low, alpha[2 * n + 1] = high;
        const Lanes straight = weight[2 * n] * (zero + one * priors[n]);
        const Lanes crossed = weight[2 * n + 1] * (one + zero * priors[n]);
        const Lanes even = low * straight + high * crossed, odd = low * crossed + high * straight;
        const float scale = 1 / sum_of(even + odd);
        low = __builtin_shufflevector(even, odd, 0, 8, 1, 9, 2, 10, 3, 11) * scale + floor;
        high = __builtin_shufflevector(even, odd, 4, 12, 5, 13, 6, 14, 7, 15) * scale + floor;
    }
    low = Lanes{1} + floor, high = Lanes{} + floor;
    for (size_t n = steps; n-- > 0;) {
        const Lanes even = __builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
        const Lanes odd = __builtin_shufflevector(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
        const Lanes along = weight[2 * n] * (alpha[2 * n] * even + alpha[2 * n + 1] * odd);
        const Lanes across = weight[2 * n + 1] * (alpha[2 * n] * odd + alpha[2 * n + 1] * even);
        const float odds = (sum_of(along * one + across * zero) + 1e-34f) /
                           (sum_of(along * zero + across * one) + 1e-34f);
        extrinsic[n] = std::min(std::max(odds, 1 / surest), surest);
        const Lanes straight = weight[2 * n] * (zero + one * priors[n]);
        const Lanes crossed = weight[2 * n + 1] * (one + zero * priors[n]);
        low = even * straight + odd * crossed, high = even * crossed + odd * straight;
        const float scale = 1 / sum_of(low + high);
        low = low * scale + floor, high = high * scale + floor;
    }
}

} // namespace

Turbo::Turbo(const std::string& rate, size_t frame_bytes)
{
    require(rate == "1/2" || rate == "1/3" || rate == "1/4" || rate == "1/6", "turbo: '", rate,
            "' is not allowed; use 1/2, 1/3, 1/4, 1/6");
    require(frame_bytes == 223 || frame_bytes == 446 || frame_bytes == 892 || frame_bytes == 1115,
            "frame_bytes: ", frame_bytes, " is not allowed with turbo; use 223, 446, 892, 1115");
    d_spread = rate.back() - '0';
    if (d_spread == 2)
        d_outputs = {{0, g1, 1, 0}, {1, g1, 1, 1}};
    else if (d_spread == 3)
        d_outputs = {{0, g1, 1}, {1, g1, 2}};
    else if (d_spread == 4)
        d_outputs = {{0, g2, 1}, {0, g3, 2}, {1, g1, 3}};
    else
        d_outputs = {{0, g1, 1}, {0, g2, 2}, {0, g3, 3}, {1, g1, 4}, {1, g3, 5}};

    constexpr size_t primes[] = {31, 37, 43, 47};
    for (size_t s = 0; s < 8 * frame_bytes; ++s) {
        const size_t m = s % 2, i = s / (2 * frame_bytes), j = s / 2 - i * frame_bytes;
        const size_t t = (19 * i + 1) % 4, c = (primes[t] * j + 21 * m) % frame_bytes;
        d_order.push_back(2 * (t + 4 * c + 1) - m - 1);
    }
}

std::string Turbo::marker() const
{
    return d_spread == 2   ? "034776C7272895B0"
           : d_spread == 3 ? "25D5C0CE8990F6C9461BF79C"
           : d_spread == 4 ? "034776C7272895B0FCB88938D8D76A4F"
                           : "25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863";
}

double Turbo::threshold() const
{
    return from_db(d_spread == 2 ? 1 : d_spread == 3 ? 0.4 : d_spread == 4 ? 0.1 : -0.1) / d_spread;
}

Bits Turbo::encode(const Bytes& frame) const
{
    const Bits bits = unpack(frame);
    require(bits.size() == d_order.size(), "a frame must have ", d_order.size() / 8, " bytes");
    Bits out(symbols());
    unsigned registers[2] = {};
    for (size_t n = 0; n < bits.size() + tail; ++n) {
        for (int e : {0, 1}) {
            registers[e] <<= 1; // the tail shifts zeros in
            if (n < bits.size())
                registers[e] |=
                    bits[e ? d_order[n] : n] ^ __builtin_parity(registers[e] & feedback);
        }
        out[n * d_spread] = __builtin_parity(registers[0] & feedback);
        for (const Output& output : d_outputs)
            if (output.sent_at(n))
                out[n * d_spread + output.slot] =
                    __builtin_parity(registers[output.encoder] & output.taps);
    }
    return out;
}

std::vector<float> Turbo::parity_weights(const float* llrs, int encoder) const
{
    const size_t steps = d_order.size() + tail;
    std::vector<float> weights(16 * steps, 1);
    for (const Output& output : d_outputs) {
        if (output.encoder != encoder)
            continue;
        bool is_one[16];
        for (unsigned j = 0; j < 16; ++j)
            is_one[j] = __builtin_parity(j % 8 << 1 & output.taps) ^ j / 8;
        for (size_t n = 0; n < steps; ++n) {
            if (!output.sent_at(n))
                continue;
            const float odds = odds_of(llrs[n * d_spread + output.slot]);
            const float zero = 1 / (1 + odds), one = odds * zero;
            for (size_t j = 0; j < 16; ++j)
                weights[16 * n + j] *= is_one[j] ? one : zero;
        }
    }
    return weights;
}

Turbo::Result Turbo::decode(const float* llrs, bool crc) const
{
    const size_t k = d_order.size(), steps = k + tail;
    const auto first = parity_weights(llrs, 0), second = parity_weights(llrs, 1);
    std::vector<float> channel(steps), alphas(16 * steps), extrinsic(steps), other(steps, 1);
    for (size_t n = 0; n < steps; ++n)
        channel[n] = odds_of(llrs[n * d_spread]);
    std::vector<float> priors = channel;

    Bits bits(k);
    Result result{{}, 0, false};
    size_t fewest = k;
    for (int stalled = 0;
         result.iterations < most_iterations && stalled < 4 && !result.converged;) {
        ++result.iterations;
        bcjr(first.data(), priors.data(), steps, alphas.data(), extrinsic.data());
        for (size_t n = 0; n < k; ++n)
            other[n] = channel[d_order[n]] * extrinsic[d_order[n]];
        bcjr(second.data(), other.data(), steps, alphas.data(), extrinsic.data());
        size_t doubtful = 0;
        for (size_t n = 0; n < k; ++n) {
            priors[d_order[n]] = channel[d_order[n]] * extrinsic[n];
            const float odds = other[n] * extrinsic[n];
            bits[d_order[n]] = odds > 1;
            doubtful += odds < 300 && odds > 1.f / 300;
        }
        result.frame = pack(bits.data(), k);
        // A CRC alone would pass one wrong frame in 65536 tries, so it counts only near the end.
        result.converged =
            doubtful == 0 || (crc && doubtful < k / 100 && crc16(result.frame.data(), k / 8) == 0);
        stalled = doubtful < fewest - fewest / 200 ? 0 : stalled + 1;
        fewest = std::min(fewest, doubtful);
    }
    return result;
}

} // namespace gr::deepspace
