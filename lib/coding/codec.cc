#include "coding/codec.h"

#include "coding/reed_solomon.h"
#include "coding/turbo.h"

namespace gr::deepspace
{
namespace
{

class Uncoded : public Codec
{
public:
    explicit Uncoded(size_t bits) : d_bits(bits) {}
    size_t coded_bits() const override { return d_bits; }
    bool proves_itself() const override { return false; }
    Bits encode(const Bytes& data) const override { return unpack(data); }
    std::optional<Decoded> decode(float* soft, const BlockFacts&) const override
    {
        return Decoded{decide(soft, d_bits)};
    }

private:
    size_t d_bits;
};

class ReedSolomonCodec : public Codec
{
public:
    ReedSolomonCodec(const frame_format& f, size_t data_bits)
        : d_depth(f.rs_depth), d_data_bytes(data_bits / 8), d_dual_basis(f.rs_dual_basis)
    {
        require(data_bits % (8 * d_depth) == 0 && d_data_bytes <= rs_data_bytes * d_depth,
                "frame_bytes: ", f.frame_bytes, " is not allowed at Reed-Solomon depth ", d_depth,
                "; use a multiple of ", d_depth, " up to ", rs_data_bytes * d_depth);
    }
    size_t coded_bits() const override { return 8 * (d_data_bytes + rs_parity_bytes * d_depth); }
    size_t cyclic_reach() const override { return rs_parity_bytes / 2 * d_depth; }

    Bits encode(const Bytes& data) const override
    {
        Bytes block = data;
        rs_encode(block, d_depth, d_dual_basis);
        return unpack(block);
    }

    std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const override
    {
        const Bytes received = decide(soft, coded_bits());
        Bytes block = received;
        const auto corrected = rs_decode(block, d_depth, d_dual_basis);
        if (!corrected)
            return std::nullopt;
        // A codeword's complement is a codeword. If the polarity flipped inside the frame, and its
        // last bytes needed no correcting, the flip came early and the complement was decoded.
        if (facts.flipped && block[0] == uint8_t(~received[0]) && block.back() == received.back())
            for (uint8_t& byte : block)
                byte = ~byte;
        to_soft(unpack(block), soft);
        block.resize(d_data_bytes);
        return Decoded{block, true, *corrected};
    }

private:
    size_t d_depth, d_data_bytes;
    bool d_dual_basis;
};

class TurboCodec : public Codec
{
public:
    explicit TurboCodec(const frame_format& f) : d_code(f.turbo, f.frame_bytes), d_crc(f.crc16) {}
    size_t coded_bits() const override { return d_code.symbols(); }
    std::string default_marker() const override { return d_code.marker(); }
    Bits encode(const Bytes& data) const override { return d_code.encode(data); }

    std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const override
    {
        const size_t n = coded_bits();
        double power = 1e-30;
        for (size_t i = 0; i < n; ++i)
            power += square(soft[i]) / n;
        // A signal under the threshold is lost anyway, and one far over it needs no exact scale.
        const double snr = 2 * std::clamp(facts.esn0, d_code.threshold(), 2 * d_code.threshold());
        const float scale = 2 * std::sqrt(snr * (1 + snr) / power);
        for (size_t i = 0; i < n; ++i)
            soft[i] *= scale;

        const auto result = d_code.decode(soft, d_crc);
        if (!result.converged)
            return std::nullopt;
        const Bits sent = d_code.encode(result.frame);
        const Decoded decoded{result.frame, false, 0, disagreements(sent.data(), soft, n),
                              result.iterations};
        to_soft(sent, soft);
        return decoded;
    }

private:
    Turbo d_code;
    bool d_crc;
};

} // namespace

std::shared_ptr<const Codec> make_codec(const frame_format& f, size_t data_bits)
{
    if (f.turbo != "none")
        return std::make_shared<TurboCodec>(f);
    if (within("the Reed-Solomon depth", f.rs_depth, 0, 8) > 0)
        return std::make_shared<ReedSolomonCodec>(f, data_bits);
    return std::make_shared<Uncoded>(data_bits);
}

} // namespace gr::deepspace
