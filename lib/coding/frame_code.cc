#include "coding/frame_code.h"

#include "coding/reed_solomon.h"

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

} // namespace

FrameCode::FrameCode(const frame_format& f) : d_format(f)
{
    within("frame_bytes", f.frame_bytes, 3, 65536);
    within("the Reed-Solomon depth", f.rs_depth, 0, 8);
    if (f.convolutional != "none")
        d_convolutional.emplace(f.convolutional);
    if (f.turbo != "none")
        d_turbo.emplace(f.turbo, f.frame_bytes);
    require(!d_turbo || !(d_convolutional || f.rs_depth || f.differential || f.marker_in_frame),
            "turbo cannot be combined with convolutional, reed_solomon, differential or "
            "marker_in_frame");
    d_marker = marker_bits(!f.sync_marker.empty() ? f.sync_marker
                           : d_turbo              ? d_turbo->marker()
                                                  : "1ACFFC1D",
                           f.sync_bits);

    const int64_t data_bits = 8 * f.frame_bytes - int64_t(f.marker_in_frame ? d_marker.size() : 0);
    require(data_bits > 0, "frame_bytes: the frame must be longer than the marker in it");
    require(!f.rs_depth || (data_bits % (8 * f.rs_depth) == 0 &&
                            size_t(data_bits) <= 8 * rs_data_bytes * f.rs_depth),
            "frame_bytes: ", f.frame_bytes, " is not allowed at Reed-Solomon depth ", f.rs_depth,
            "; use a multiple of ", f.rs_depth, " up to ", rs_data_bytes * f.rs_depth);
    d_body_bits = d_turbo ? d_turbo->symbols() : data_bits + 8 * rs_parity_bytes * f.rs_depth;
    d_period = (d_marker.size() + d_body_bits) * (d_convolutional ? 2 : 1);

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
    Bytes block = pack(&body[lead], body.size() - lead);
    if (f.rs_depth)
        rs_encode(block, f.rs_depth, f.rs_dual_basis);
    body = d_turbo ? d_turbo->encode(block) : unpack(block);

    const Bits noise = f.randomizer ? randomizer_bits(d_body_bits) : Bits(d_body_bits);
    Bits bits = d_marker;
    for (size_t i = 0; i < d_body_bits; ++i)
        bits.push_back(body[i] ^ noise[i]);
    return to_channel(std::move(bits), d_convolutional, d_level);
}

std::optional<Decoded> FrameCode::decode_turbo(std::vector<float>& soft, double esn0) const
{
    float* body = &soft[d_marker.size()];
    double power = 1e-30;
    for (size_t i = 0; i < d_body_bits; ++i)
        power += square(body[i]) / d_body_bits;
    // A signal under the threshold is lost anyway, and one far over it needs no exact scale.
    const double snr = 2 * std::clamp(esn0, d_turbo->threshold(), 2 * d_turbo->threshold());
    const float scale = 2 * std::sqrt(snr * (1 + snr) / power);
    const Bits noise = d_format.randomizer ? randomizer_bits(d_body_bits) : Bits(d_body_bits);
    for (size_t i = 0; i < d_body_bits; ++i)
        body[i] *= noise[i] ? -scale : scale;

    const auto result = d_turbo->decode(body, d_format.crc16);
    if (!result.converged)
        return std::nullopt;
    Decoded decoded{result.frame, false, 0, 0, result.iterations};
    const Bits sent = d_turbo->encode(result.frame);
    for (size_t i = 0; i < d_body_bits; ++i)
        decoded.corrected_symbols += sent[i] != (body[i] > 0);
    return decoded;
}

std::optional<Decoded> FrameCode::decode_bytes(const std::vector<float>& soft, bool flipped) const
{
    const frame_format& f = d_format;
    Decoded decoded;
    Bits bits(soft.size());
    if (d_convolutional) {
        bits = d_convolutional->decode(soft.data(), soft.size() / 2);
        const Bits sent = Convolutional(f.convolutional).encode(bits);
        for (size_t i = d_pattern.size(); i < d_period; ++i)
            decoded.corrected_symbols += sent[i] != (soft[i] > 0);
    } else {
        std::transform(soft.begin(), soft.end(), bits.begin(), [](float x) { return x > 0; });
    }
    for (size_t i = bits.size() - 1; i > 0 && f.differential; --i)
        bits[i] ^= bits[i - 1];

    Bytes block = pack(&bits[d_marker.size()], d_body_bits);
    if (f.randomizer)
        randomize(block);
    if (f.rs_depth) {
        const Bytes received = block;
        const auto corrected = rs_decode(block, f.rs_depth, f.rs_dual_basis);
        if (!corrected)
            return std::nullopt;
        // A codeword's complement is a codeword. If the polarity flipped inside the frame, and its
        // last bytes needed no correcting, the flip came early and the complement was decoded.
        const auto late = std::mismatch(block.rbegin(), block.rend(), received.rbegin()).first;
        if (flipped && !f.differential && block[0] == uint8_t(~received[0]) &&
            late > block.rbegin())
            for (uint8_t& byte : block)
                byte = ~byte;
        decoded.corrected_bytes = *corrected;
        decoded.checked = true;
    }
    Bits frame = f.marker_in_frame ? d_marker : Bits();
    const Bits body = unpack(block);
    frame.insert(frame.end(), body.begin(), body.end());
    decoded.frame = pack(frame.data(), 8 * f.frame_bytes);
    return decoded;
}

std::optional<Decoded> FrameCode::decode(const float* symbols, float polarity, bool flipped,
                                         double esn0) const
{
    std::vector<float> soft(symbols, symbols + d_period + overhang());
    if (proves_itself() && size_t(std::count(soft.begin(), soft.end(), 0.f)) > soft.size() / 2)
        return std::nullopt; // silence decodes to zeros, which are a codeword
    float largest = 1e-30f;
    for (float x : soft)
        largest = std::max(largest, std::abs(x));
    for (float& x : soft)
        x *= polarity / largest;
    for (size_t i = 0; i < d_pattern.size(); ++i) // the marker is known, which starts the trellis
        soft[i] = d_pattern[i] ? 2 * d_pattern[i] : soft[i];

    auto decoded = d_turbo ? decode_turbo(soft, esn0) : decode_bytes(soft, flipped);
    if (decoded && d_format.crc16)
        decoded->checked |= crc16(decoded->frame.data(), decoded->frame.size()) == 0;
    return decoded;
}

} // namespace gr::deepspace
