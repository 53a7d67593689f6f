// One codeword of the CCSDS Reed-Solomon codes, (255, 223) and (255, 239), on libfec. A word of
// fewer than 255 bytes is shortened.
#pragma once

#include "coding/bits.h"

#include <optional>

namespace gr::deepspace
{

class ReedSolomon
{
public:
    ReedSolomon(int errors, bool dual_basis);

    size_t parity_bytes() const { return d_parity; }

    // Fills in the parity at the word's end.
    void encode(Bytes& word) const;
    bool is_codeword(const Bytes& word) const;
    // Corrects in place, and returns the number of errors outside the erasures. A word that fails
    // is left as it was.
    std::optional<int> decode(Bytes& word, const std::vector<int>& erasures = {}) const;

    // The chance that a random word of this size decodes with no more errors than these: the
    // volume of the sphere, over the number of syndromes that the erasures leave.
    double false_chance(size_t size, size_t erasures, int errors) const;

private:
    Bytes padded(const Bytes& word) const;
    void unpad(const Bytes& full, Bytes& word) const;

    size_t d_parity;
    bool d_dual_basis;
};

} // namespace gr::deepspace
