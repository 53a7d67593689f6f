// The received symbols, as they read under each hypothesis that the marker has to decide between.
#pragma once

#include "coding/puncturing.h"

namespace gr::deepspace
{

// Positions count the code's symbols, punctured ones included, so that frames have one period under
// every hypothesis. The polarity is no hypothesis here: it is the sign of the marker's score.
class SymbolStream
{
public:
    SymbolStream(const std::string& ambiguity, const Puncturing& puncturing);

    size_t hypotheses() const { return d_hypotheses.size(); }
    // A marker starts only at multiples of this.
    int64_t step() const { return d_puncturing.length() > 1 ? 2 : 1; }

    void push(const float* symbols, size_t n);
    // All positions before this have come. With `final`, none from this on holds a symbol.
    int64_t end(bool final = false) const;
    void forget_before(int64_t position);

    // Symbols that were punctured, have not come or are forgotten read as zero.
    std::vector<float> read(size_t hypothesis, int64_t position, size_t n) const;
    // The index in the input of the first symbol sent from this position on.
    int64_t input_index(size_t hypothesis, int64_t position) const;
    // No hypothesis puts this position earlier in the input.
    int64_t earliest_input_index(int64_t position) const;

private:
    struct Hypothesis {
        int alignment;            // the slot of the input's first symbol in the puncturing pattern
        bool swapped, alternated; // the order within pairs; the sign of every second symbol
    };
    std::vector<float> read_input(const Hypothesis& hypothesis, int64_t index, size_t n) const;

    Puncturing d_puncturing;
    std::vector<Hypothesis> d_hypotheses;
    std::vector<float> d_symbols;
    int64_t d_first = 0; // the index of d_symbols[0]
};

} // namespace gr::deepspace
