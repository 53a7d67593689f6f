#include "coding/reed_solomon_codec.h"

#include "coding/erasures.h"

#include <numeric>

namespace gr::deepspace
{
namespace
{

// The greatest chance that a hopeless word passes one decoding, with all its tries, for a result
// that is called checked or is pinned. E = 16 meets it with all 16 errors, and E = 8 with 7.
constexpr double most_false_chance = 3e-9;
// The same for a guess, which is only pinned: a wrong one wastes a pass, and no more.
constexpr double most_guess_chance = 0.5;
constexpr size_t end_bytes = 8; // at each end of a block, in which a flip of polarity shows

template <class Chances>
bool all_decoded(const Chances& chances)
{
    return std::count(chances.begin(), chances.end(), std::nullopt) == 0;
}

} // namespace

ReedSolomonCodec::ReedSolomonCodec(const frame_format& f, size_t data_bits)
    : d_code(f.rs_errors, f.rs_dual_basis), d_stronger(16, f.rs_dual_basis), d_depth(f.rs_depth),
      d_data_bytes(data_bits / 8), d_word_bytes(d_data_bytes / d_depth + d_code.parity_bytes()),
      d_interleaved_frame(f.rs_interleaved_frame)
{
    require(data_bits % (8 * d_depth) == 0 && d_word_bytes <= 255, "frame_bytes: ", f.frame_bytes,
            " is not allowed at Reed-Solomon depth ", d_depth, "; use a multiple of ", d_depth,
            " up to ", (255 - d_code.parity_bytes()) * d_depth);
}

Bytes ReedSolomonCodec::word_of(const Bytes& block, size_t lane) const
{
    Bytes word(d_word_bytes);
    for (size_t i = 0; i < word.size(); ++i)
        word[i] = block[i * d_depth + lane];
    return word;
}

void ReedSolomonCodec::put_word(const Bytes& word, size_t lane, Bytes& block) const
{
    for (size_t i = 0; i < word.size(); ++i)
        block[i * d_depth + lane] = word[i];
}

size_t ReedSolomonCodec::place_of(size_t frame_byte) const
{
    const size_t each = d_data_bytes / d_depth;
    return d_interleaved_frame ? frame_byte : frame_byte % each * d_depth + frame_byte / each;
}

bool ReedSolomonCodec::contains(const Bits& bits) const
{
    const Bytes block = pack(bits.data(), coded_bits());
    for (size_t lane = 0; lane < d_depth; ++lane)
        if (!d_code.is_codeword(word_of(block, lane)))
            return false;
    return true;
}

Bits ReedSolomonCodec::encode(const Bytes& data) const
{
    Bytes block(coded_bits() / 8);
    for (size_t i = 0; i < d_data_bytes; ++i)
        block[place_of(i)] = data[i];
    for (size_t lane = 0; lane < d_depth; ++lane) {
        Bytes word = word_of(block, lane);
        d_code.encode(word);
        put_word(word, lane, block);
    }
    return unpack(block);
}

// Of each byte in a word: its weakest bit's.
std::vector<float> ReedSolomonCodec::reliabilities(const std::vector<float>& llrs,
                                                   size_t lane) const
{
    std::vector<float> result(d_word_bytes, INFINITY);
    for (size_t i = 0; i < result.size(); ++i)
        for (size_t bit = 0; bit < 8; ++bit)
            result[i] = std::min(result[i], std::abs(llrs[8 * (i * d_depth + lane) + bit]));
    return result;
}

void ReedSolomonCodec::iterate(Bytes& block, Chances& chances, const BlockFacts& facts,
                               int& iterations) const
{
    const auto is_sure = [&](size_t lane) { return chances[lane].value_or(1) < most_false_chance; };
    const size_t none = d_depth;
    size_t guessed = none;
    while (!all_decoded(chances)) {
        ++iterations;
        std::vector<float> soft(coded_bits());
        to_soft(unpack(block), soft.data());
        for (size_t lane = 0; lane < d_depth; ++lane)
            for (size_t i = lane; i < block.size() && !is_sure(lane) && lane != guessed;
                 i += d_depth)
                std::fill_n(&soft[8 * i], 8, 0.f);
        facts.refine(soft);

        const Bytes decided = decide(soft.data(), soft.size());
        bool gained = false;
        std::pair best_guess(most_guess_chance, none);
        for (size_t lane = 0; lane < d_depth; ++lane) {
            if (is_sure(lane) || lane == guessed)
                continue;
            Bytes word = word_of(decided, lane);
            const double chance =
                decode_with_erasures(d_code, word, reliabilities(soft, lane), most_false_chance);
            if (chance < most_false_chance)
                chances[lane] = chance, gained = true;
            if (is_sure(lane) || !chances[lane]) {
                put_word(word, lane, block);
                best_guess = std::min(best_guess, {chance, lane});
            }
        }
        const auto unsure = std::count(chances.begin(), chances.end(), std::nullopt);
        if (!gained && (guessed != none || best_guess.second == none || unsure < 2))
            return;
        guessed = gained ? none : best_guess.second;
    }
}

std::optional<Decoded> ReedSolomonCodec::decode(float* soft, const BlockFacts& facts) const
{
    const Bytes received = decide(soft, coded_bits());
    Bytes block = received;
    Chances chances(d_depth);
    for (size_t lane = 0; lane < d_depth; ++lane) {
        Bytes word = word_of(block, lane);
        if (const auto errors = d_code.decode(word))
            chances[lane] = d_code.false_chance(word.size(), 0, *errors);
        else if (!facts.refine)
            return std::nullopt;
        put_word(word, lane, block);
    }
    Decoded decoded;
    iterate(block, chances, facts, decoded.iterations);
    if (!all_decoded(chances))
        return std::nullopt;

    // An unshortened codeword's complement is a codeword. If the polarity flipped inside the frame,
    // it did so at the end that has the errors; if that is the head, the complement was decoded.
    const auto errors_from = [&](size_t first) {
        return std::inner_product(&block[first], &block[first] + end_bytes, &received[first], 0,
                                  std::plus(), std::not_equal_to());
    };
    bool is_ambiguous = false;
    if (facts.flipped && d_word_bytes == 255) {
        const int head = errors_from(0), tail = errors_from(block.size() - end_bytes);
        is_ambiguous = std::min(head, tail) > 0 && 3 * std::min(head, tail) > std::max(head, tail);
        for (uint8_t& byte : block)
            byte = head > tail ? ~byte : byte;
    }
    if (is_ambiguous)
        return std::nullopt;
    // Every word of E = 16 is one of E = 8 too, with half its parity taken for data.
    const bool of_stronger_code = d_code.parity_bytes() < d_stronger.parity_bytes() &&
                                  d_stronger.is_codeword(word_of(block, 0));
    decoded.checked =
        *std::max_element(chances.begin(), chances.end()) < most_false_chance && !of_stronger_code;
    for (size_t i = 0; i < block.size(); ++i)
        decoded.corrected_bytes += block[i] != received[i];
    decoded.frame.resize(d_data_bytes);
    for (size_t i = 0; i < d_data_bytes; ++i)
        decoded.frame[i] = block[place_of(i)];
    to_soft(unpack(block), soft);
    return decoded;
}

} // namespace gr::deepspace
