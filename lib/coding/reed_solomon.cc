#include "coding/reed_solomon.h"

#include <memory>

extern "C" {
#include <fec.h>
}

namespace gr::deepspace
{
namespace
{

constexpr size_t full_size = 255, most_parity = 32;

// libfec has fixed tables for E = 16. For E = 8 the roots are alpha^(11 j), from j = 120.
void* eight_error_code()
{
    static const std::unique_ptr<void, void (*)(void*)> code(init_rs_char(8, 0x187, 120, 11, 16, 0),
                                                             free_rs_char);
    return code.get();
}

} // namespace

ReedSolomon::ReedSolomon(int errors, bool dual_basis)
    : d_parity(2 * size_t(errors)), d_dual_basis(dual_basis)
{
    require(errors == 16 || errors == 8, "reed_solomon errors: ", errors,
            " is not allowed; use 16, 8");
}

// At full length, in the conventional basis.
Bytes ReedSolomon::padded(const Bytes& word) const
{
    Bytes full(full_size);
    std::transform(word.begin(), word.end(), full.end() - word.size(),
                   [&](uint8_t byte) { return d_dual_basis ? Tal1tab[byte] : byte; });
    return full;
}

void ReedSolomon::unpad(const Bytes& full, Bytes& word) const
{
    std::transform(full.end() - word.size(), full.end(), word.begin(),
                   [&](uint8_t byte) { return d_dual_basis ? Taltab[byte] : byte; });
}

void ReedSolomon::encode(Bytes& word) const
{
    Bytes full = padded(word);
    if (d_parity == most_parity)
        encode_rs_8(full.data(), &full[full_size - d_parity], 0);
    else
        encode_rs_char(eight_error_code(), full.data(), &full[full_size - d_parity]);
    unpad(full, word);
}

bool ReedSolomon::is_codeword(const Bytes& word) const
{
    if (word.size() <= d_parity)
        return false;
    Bytes encoded = word;
    encode(encoded);
    return encoded == word;
}

std::optional<int> ReedSolomon::decode(Bytes& word, const std::vector<int>& erasures) const
{
    // Decoded at full length, so that a "correction" in the padding is seen as a failure.
    const int pad = int(full_size - word.size()), erased = int(erasures.size());
    Bytes full = padded(word);
    int places[most_parity];
    std::transform(erasures.begin(), erasures.end(), places, [&](int i) { return i + pad; });
    const int count = d_parity == most_parity
                          ? decode_rs_8(full.data(), places, erased, 0)
                          : decode_rs_char(eight_error_code(), full.data(), places, erased);
    if (count < 0 || std::count(full.begin(), full.begin() + pad, 0) != pad)
        return std::nullopt;
    Bytes corrected(word.size());
    unpad(full, corrected);
    int errors = 0;
    for (size_t i = 0; i < word.size(); ++i)
        errors += corrected[i] != word[i];
    for (int i : erasures)
        errors -= corrected[i] != word[i];
    if (size_t(2 * errors + erased) > d_parity)
        return std::nullopt;
    // With few checks to spare, libfec can end on a word that is no codeword.
    if ((erased > 0 || d_parity < most_parity) && count > 0 && !is_codeword(corrected))
        return std::nullopt;
    word = std::move(corrected);
    return errors;
}

double ReedSolomon::false_chance(size_t size, size_t erasures, int errors) const
{
    double shell = 1, volume = 1;
    for (int e = 1; e <= errors; ++e)
        volume += shell *= 255.0 * double(size - erasures + 1 - e) / e;
    return std::ldexp(volume, -8 * int(d_parity - erasures));
}

} // namespace gr::deepspace
