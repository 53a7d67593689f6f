#include "coding/reed_solomon.h"

extern "C" {
#include <fec.h>
}

namespace gr::deepspace
{
namespace
{

// Gathers each codeword, lets `work` change it, and puts it back. Stops if `work` says false.
template <class Work>
bool each_codeword(Bytes& block, size_t depth, Work work)
{
    Bytes word(block.size() / depth);
    for (size_t lane = 0; lane < depth; ++lane) {
        for (size_t i = 0; i < word.size(); ++i)
            word[i] = block[i * depth + lane];
        if (!work(word, int(255 - word.size())))
            return false;
        for (size_t i = 0; i < word.size(); ++i)
            block[i * depth + lane] = word[i];
    }
    return true;
}

} // namespace

void rs_encode(Bytes& block, size_t depth, bool dual_basis)
{
    block.resize(block.size() + depth * rs_parity_bytes);
    each_codeword(block, depth, [&](Bytes& word, int pad) {
        (dual_basis ? encode_rs_ccsds : encode_rs_8)(word.data(),
                                                     &word[word.size() - rs_parity_bytes], pad);
        return true;
    });
}

std::optional<int> rs_decode(Bytes& block, size_t depth, bool dual_basis)
{
    int total = 0;
    const bool good = each_codeword(block, depth, [&](Bytes& word, int pad) {
        // Decoded at full length, so that a "correction" in the padding is seen as a failure.
        Bytes full(pad);
        full.insert(full.end(), word.begin(), word.end());
        const int count = (dual_basis ? decode_rs_ccsds : decode_rs_8)(full.data(), nullptr, 0, 0);
        std::copy(full.begin() + pad, full.end(), word.begin());
        total += count;
        return count >= 0 && std::count(full.begin(), full.begin() + pad, 0) == pad;
    });
    return good ? std::optional(total) : std::nullopt;
}

} // namespace gr::deepspace
