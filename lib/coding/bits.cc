#include "coding/bits.h"

namespace gr::deepspace
{

Bits unpack(const Bytes& bytes)
{
    Bits bits(8 * bytes.size());
    for (size_t i = 0; i < bytes.size(); ++i)
        for (int bit = 0; bit < 8; ++bit)
            bits[8 * i + bit] = bytes[i] >> (7 - bit) & 1;
    return bits;
}

Bytes pack(const uint8_t* bits, size_t count)
{
    Bytes bytes((count + 7) / 8);
    for (size_t i = 0; i < count / 8; ++i) {
        unsigned byte = 0;
        for (int bit = 0; bit < 8; ++bit)
            byte |= bits[8 * i + bit] << (7 - bit);
        bytes[i] = byte;
    }
    for (size_t i = count / 8 * 8; i < count; ++i)
        bytes[i / 8] |= bits[i] << (7 - i % 8);
    return bytes;
}

DEEPSPACE_SIMD Bytes decide(const float* soft, size_t count)
{
    Bits bits(count);
    std::transform(soft, soft + count, bits.begin(), [](float x) { return x > 0; });
    return pack(bits.data(), count);
}

DEEPSPACE_SIMD void to_soft(const Bits& bits, float* soft)
{
    std::transform(bits.begin(), bits.end(), soft, [](uint8_t bit) { return 2.f * bit - 1; });
}

DEEPSPACE_SIMD int disagreements(const uint8_t* bits, const float* soft, size_t count)
{
    int sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += (1 - 2.f * bits[i]) * soft[i] > 0;
    return sum;
}

Bits randomizer_bits(size_t n)
{
    Bits bits(n, 1);
    for (size_t i = 8; i < n; ++i)
        bits[i] = bits[i - 1] ^ bits[i - 3] ^ bits[i - 5] ^ bits[i - 8];
    return bits;
}

Bits long_randomizer_bits(size_t n)
{
    Bits bits = marker_bits("1C718", 17);
    bits.resize(n);
    for (size_t i = 17; i < n; ++i)
        bits[i] = bits[i - 3] ^ bits[i - 17];
    return bits;
}

void randomize(Bytes& bytes)
{
    static const Bytes period = pack(randomizer_bits(8 * 255).data(), 8 * 255);
    for (size_t i = 0; i < bytes.size(); ++i)
        bytes[i] ^= period[i % 255];
}

Bits marker_bits(const std::string& hex, int count)
{
    require(hex.size() <= 64 && hex.find_first_not_of("0123456789abcdefABCDEF") == hex.npos,
            "sync_marker: '", hex.substr(0, 70), "' is not allowed; use up to 64 hex digits");
    Bits bits;
    for (char digit : hex)
        for (int bit = 3; bit >= 0; --bit)
            bits.push_back(std::stoi(std::string(1, digit), nullptr, 16) >> bit & 1);
    bits.resize(within("sync_bits", count ? count : bits.size(), 8, bits.size()));
    return bits;
}

std::uint16_t crc16(const uint8_t* bytes, size_t n)
{
    std::uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < n; ++i) { // eight steps of x^16 + x^12 + x^5 + 1 at once
        uint8_t quotient = crc >> 8 ^ bytes[i];
        quotient ^= quotient >> 4;
        crc = crc << 8 ^ quotient << 12 ^ quotient << 5 ^ quotient;
    }
    return crc;
}

} // namespace gr::deepspace
