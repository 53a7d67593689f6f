#include "coding/codec.h"

#include "coding/ldpc.h"
#include "coding/reed_solomon_codec.h"
#include "coding/turbo.h"

namespace gr::deepspace
{
namespace
{

// Scales symbols to log-likelihood ratios for a code with this threshold of Es/N0. A signal under
// the threshold is lost anyway, and one far over it needs no exact scale.
DEEPSPACE_SIMD void to_llrs(float* soft, size_t n, double esn0, double threshold)
{
    float energy = 1e-30f;
#pragma omp simd reduction(+ : energy)
    for (size_t i = 0; i < n; ++i)
        energy += soft[i] * soft[i];
    const double snr = 2 * std::clamp(esn0, threshold, 2 * threshold);
    const float scale = 2 * std::sqrt(snr * (1 + snr) * n / energy);
    for (size_t i = 0; i < n; ++i)
        soft[i] *= scale;
}

class Uncoded : public Codec
{
public:
    explicit Uncoded(size_t bits) : d_bits(bits) {}
    size_t coded_bits() const override { return d_bits; }
    bool proves_itself() const override { return false; }
    bool proves_length() const override { return false; }
    Bits encode(const Bytes& data) const override { return unpack(data); }
    std::optional<Decoded> decode(float* soft, const BlockFacts&) const override
    {
        return Decoded{decide(soft, d_bits)};
    }

private:
    size_t d_bits;
};

class TurboCodec : public Codec
{
public:
    explicit TurboCodec(const frame_format& f) : d_code(f.turbo, f.frame_bytes), d_crc(f.crc16) {}
    size_t coded_bits() const override { return d_code.symbols(); }
    std::string default_marker() const override { return d_code.marker(); }
    bool is_iterative() const override { return true; }
    Shifts shifts() const override { return {1, 0, false}; }
    Bits encode(const Bytes& data) const override { return d_code.encode(data); }

    std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const override
    {
        to_llrs(soft, coded_bits(), facts.esn0, d_code.threshold());
        const auto result = d_code.decode(soft, d_crc);
        if (!result.converged)
            return std::nullopt;
        const Bits sent = d_code.encode(result.frame);
        const Decoded decoded{result.frame, false, 0, disagreements(sent.data(), soft, sent.size()),
                              result.iterations};
        to_soft(sent, soft);
        return decoded;
    }

private:
    Turbo d_code;
    bool d_crc;
};

// One frame in a codeword, or a codeblock of slices.
class LdpcCodec : public Codec
{
public:
    explicit LdpcCodec(const frame_format& f)
        : d_code(f.ldpc, f.slice_bytes ? f.slice_bytes : f.frame_bytes,
                 f.slice_bytes ? "slice_bytes" : "frame_bytes"),
          d_words(f.slices_per_marker), d_randomized(f.randomizer)
    {
    }
    size_t coded_bits() const override { return d_words * d_code.symbols(); }
    std::string default_marker() const override { return d_code.marker(); }
    bool is_iterative() const override { return true; }
    // A word moved by a few bits is near another, being wrong only at the ends of the circulants.
    // A randomiser prevents that.
    Shifts shifts() const override
    {
        return d_randomized ? Shifts{1, 0} : Shifts{1, 64, true, d_code.circulant_bits()};
    }
    // Whole circulants of ones add up to codewords.
    std::vector<size_t> flip_seams() const override
    {
        std::vector<size_t> seams;
        for (size_t word = 0; word < d_words; ++word)
            for (size_t start : d_code.circulant_starts())
                seams.push_back(word * d_code.symbols() + start);
        seams.push_back(coded_bits());
        return seams;
    }

    Bits encode(const Bytes& data) const override
    {
        Bits block;
        for (auto at = data.begin(); at != data.end(); at += d_code.data_bytes()) {
            const Bits word = d_code.encode({at, at + d_code.data_bytes()});
            block.insert(block.end(), word.begin(), word.end());
        }
        return block;
    }

    std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const override
    {
        const size_t n = d_code.symbols();
        Decoded decoded{{}, true};
        for (size_t word = 0; word < d_words; ++word, soft += n) {
            to_llrs(soft, n, facts.esn0, d_code.threshold());
            const auto result = d_code.decode(soft);
            const Bytes data = pack(result.word.data(), 8 * d_code.data_bytes());
            decoded.frame.insert(decoded.frame.end(), data.begin(), data.end());
            decoded.iterations = std::max(decoded.iterations, result.iterations);
            decoded.lost_slices |= unsigned(!result.converged) << word;
            decoded.corrected_symbols += disagreements(result.word.data(), soft, n);
            to_soft(result.word, soft);
        }
        if (decoded.lost_slices + 1 == 1u << d_words)
            return std::nullopt;
        return decoded;
    }

private:
    Ldpc d_code;
    size_t d_words;
    bool d_randomized;
};

} // namespace

std::shared_ptr<const Codec> make_codec(const frame_format& f, size_t data_bits)
{
    if (f.turbo != "none")
        return std::make_shared<TurboCodec>(f);
    if (f.ldpc != "none")
        return std::make_shared<LdpcCodec>(f);
    if (within("the Reed-Solomon depth", f.rs_depth, 0, 8) > 0)
        return std::make_shared<ReedSolomonCodec>(f, data_bits);
    return std::make_shared<Uncoded>(data_bits);
}

} // namespace gr::deepspace
