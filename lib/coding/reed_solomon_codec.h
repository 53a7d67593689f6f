// Interleaved Reed-Solomon codewords, with iterative decoding of the blocks that fail.
//
// A failed word is tried with erasures. Words that decode are pinned in the inner code's trellis,
// which shortens the bursts in the others (Paaske, IEEE Trans. Commun. 38, 1990). When none does,
// the likeliest guess is pinned once; it counts only if it then decodes from the others' pins.
#pragma once

#include "coding/codec.h"
#include "coding/reed_solomon.h"

namespace gr::deepspace
{

class ReedSolomonCodec : public Codec
{
public:
    ReedSolomonCodec(const frame_format& format, size_t data_bits);

    size_t coded_bits() const override { return 8 * d_depth * d_word_bytes; }
    bool proves_length() const override { return false; }
    Shifts shifts() const override { return {8, 4 * d_code.parity_bytes() * d_depth, true}; }
    std::vector<size_t> flip_seams() const override
    {
        return d_word_bytes == 255 ? std::vector<size_t>{0, coded_bits()} : std::vector<size_t>();
    }
    bool contains(const Bits& bits) const override;

    Bits encode(const Bytes& data) const override;
    std::optional<Decoded> decode(float* soft, const BlockFacts& facts) const override;

private:
    // The chance that a word is false, for each; nothing while it has not decoded.
    using Chances = std::vector<std::optional<double>>;

    Bytes word_of(const Bytes& block, size_t lane) const;
    void put_word(const Bytes& word, size_t lane, Bytes& block) const;
    size_t place_of(size_t frame_byte) const;
    std::vector<float> reliabilities(const std::vector<float>& llrs, size_t lane) const;
    void iterate(Bytes& block, Chances& chances, const BlockFacts& facts, int& iterations) const;

    ReedSolomon d_code, d_stronger;
    size_t d_depth, d_data_bytes, d_word_bytes;
    bool d_interleaved_frame;
};

} // namespace gr::deepspace
