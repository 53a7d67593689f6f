#include "coding/frame_code.h"

namespace gr::deepspace
{
namespace
{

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

// Returns how many are zero.
DEEPSPACE_SIMD size_t normalise(const float* in, size_t n, float polarity, float* out)
{
    float largest = 1e-30f;
    int zeros = 0;
#pragma omp simd reduction(max : largest) reduction(+ : zeros)
    for (size_t i = 0; i < n; ++i)
        largest = std::abs(in[i]) > largest ? std::abs(in[i]) : largest, zeros += in[i] == 0;
    const float scale = polarity / largest;
    for (size_t i = 0; i < n; ++i)
        out[i] = scale * in[i];
    return zeros;
}

DEEPSPACE_SIMD void flip(float* soft, const uint8_t* bits, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        soft[i] *= 1 - 2.f * bits[i];
}

} // namespace

FrameCode::FrameCode(const frame_format& f) : d_format(f)
{
    within("frame_bytes", f.frame_bytes, 3, 65536);
    if (f.convolutional != "none")
        d_convolutional.emplace(f.convolutional);
    require(f.turbo == "none" ||
                !(d_convolutional || f.rs_depth || f.differential || f.marker_in_frame),
            "turbo cannot be combined with convolutional, reed_solomon, differential or "
            "marker_in_frame");
    const auto marker_of = [&](const Codec& codec) {
        return marker_bits(f.sync_marker.empty() ? codec.default_marker() : f.sync_marker,
                           f.sync_bits);
    };
    const int64_t data_bits =
        8 * f.frame_bytes - int64_t(f.marker_in_frame ? marker_of(*make_codec({}, 0)).size() : 0);
    require(data_bits > 0, "frame_bytes: the frame must be longer than the marker in it");
    d_codec = make_codec(f, data_bits);
    d_marker = marker_of(*d_codec);
    d_randomizer =
        f.randomizer ? randomizer_bits(d_codec->coded_bits()) : Bits(d_codec->coded_bits());
    d_period = (d_marker.size() + d_codec->coded_bits()) * (d_convolutional ? 2 : 1);

    auto encoder = d_convolutional;
    uint8_t level = 0;
    for (uint8_t symbol : to_channel(d_marker, encoder, level))
        d_pattern.push_back(symbol ? 1 : -1);
    std::fill_n(d_pattern.begin(), d_convolutional ? 2 * Convolutional::memory : 0, 0);
}

Bits FrameCode::to_channel(Bits bits, std::optional<Convolutional>& encoder, uint8_t& level) const
{
    if (d_format.differential)
        for (uint8_t& bit : bits)
            bit = level ^= bit;
    return encoder ? encoder->encode(bits) : bits;
}

Bits FrameCode::encode(Bytes frame)
{
    const frame_format& f = d_format;
    require(frame.size() == size_t(f.frame_bytes), "a frame must have ", f.frame_bytes,
            " bytes, not ", frame.size());
    Bits body = unpack(frame);
    const size_t lead = f.marker_in_frame ? d_marker.size() : 0;
    std::copy_n(d_marker.begin(), lead, body.begin());
    if (f.crc16) {
        const auto crc = crc16(pack(body.data(), body.size()).data(), frame.size() - 2);
        for (size_t i = 0; i < 16; ++i)
            body[body.size() - 1 - i] = crc >> i & 1;
    }
    body = d_codec->encode(pack(&body[lead], body.size() - lead));
    Bits bits = d_marker;
    for (size_t i = 0; i < d_randomizer.size(); ++i)
        bits.push_back(body[i] ^ d_randomizer[i]);
    return to_channel(std::move(bits), d_convolutional, d_level);
}

// Undoes the codes of the stream, and returns the number of symbols that they corrected.
int FrameCode::from_channel(std::vector<float>& soft) const
{
    int corrected = 0;
    if (d_convolutional) {
        const Bits bits = d_convolutional->decode(soft.data(), soft.size() / 2);
        const Bits sent = Convolutional(d_format.convolutional).encode(bits);
        const size_t first = d_pattern.size();
        corrected = disagreements(&sent[first], &soft[first], d_period - first);
        soft.resize(bits.size());
        to_soft(bits, soft.data());
    }
    for (size_t i = soft.size() - 1; i > 0 && d_format.differential; --i)
        soft[i] = (soft[i] > 0) != (soft[i - 1] > 0) ? 1 : -1;
    return corrected;
}

std::optional<Decoded> FrameCode::decode(const float* symbols, float polarity,
                                         BlockFacts facts) const
{
    const frame_format& f = d_format;
    std::vector<float> soft(d_period + overhang());
    if (normalise(symbols, soft.size(), polarity, soft.data()) > soft.size() / 2 &&
        d_codec->proves_itself())
        return std::nullopt;                      // silence decodes to zeros, which are a codeword
    for (size_t i = 0; i < d_pattern.size(); ++i) // the marker is known, which starts the trellis
        soft[i] = d_pattern[i] ? 2 * d_pattern[i] : soft[i];
    const int corrected = from_channel(soft);
    float* block = &soft[d_marker.size()];
    flip(block, d_randomizer.data(), d_randomizer.size());

    facts.flipped &= !f.differential;
    auto decoded = d_codec->decode(block, facts);
    if (!decoded)
        return std::nullopt;
    decoded->corrected_symbols += corrected;
    if (f.marker_in_frame) {
        Bits frame = d_marker;
        const Bits body = unpack(decoded->frame);
        frame.insert(frame.end(), body.begin(), body.end());
        decoded->frame = pack(frame.data(), 8 * f.frame_bytes);
    }
    if (f.crc16)
        decoded->checked |= crc16(decoded->frame.data(), decoded->frame.size()) == 0;
    return decoded;
}

} // namespace gr::deepspace
