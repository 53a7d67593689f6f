#include "coding/symbol_stream.h"

namespace gr::deepspace
{
namespace
{

DEEPSPACE_SIMD void rearrange_pairs(float* symbols, size_t n, bool swapped, bool alternated)
{
    const float sign = alternated ? -1 : 1;
    for (size_t i = 0; i < n; i += 2) {
        const float first = symbols[i], second = symbols[i + 1];
        symbols[i] = swapped ? second : first;
        symbols[i + 1] = sign * (swapped ? first : second);
    }
}

} // namespace

SymbolStream::SymbolStream(const std::string& ambiguity, const Puncturing& puncturing)
    : d_puncturing(puncturing)
{
    require(ambiguity == "none" || ambiguity == "offset" || ambiguity == "qpsk", "ambiguity: '",
            ambiguity, "' is not allowed; use none, offset, qpsk");
    const int arrangements = ambiguity == "qpsk" ? 4 : ambiguity == "offset" ? 2 : 1;
    for (int arrangement = 0; arrangement < arrangements; ++arrangement)
        for (int alignment = 0; alignment < puncturing.sent(); ++alignment)
            d_hypotheses.push_back({alignment, arrangement >= 2, arrangement % 2 == 1});
}

void SymbolStream::push(const float* symbols, size_t n)
{
    d_symbols.insert(d_symbols.end(), symbols, symbols + n);
    zero_non_finite(d_symbols.data() + d_symbols.size() - n, n);
}

int64_t SymbolStream::end(bool final) const
{
    const int64_t count = d_first + d_symbols.size(), sent = d_puncturing.sent();
    return (final ? count + 2 * (sent - 1) : count - count % 2) / sent * d_puncturing.length();
}

void SymbolStream::forget_before(int64_t position)
{
    const int64_t spare = earliest_input_index(position) - 1 - d_first;
    if (2 * spare > int64_t(d_symbols.size())) {
        const int64_t count = std::min<int64_t>(spare, d_symbols.size());
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + count);
        d_first += count;
    }
}

int64_t SymbolStream::input_index(size_t hypothesis, int64_t position) const
{
    const int64_t length = d_puncturing.length();
    while (d_puncturing.slot(modulo(position, length)) < 0)
        ++position;
    const int64_t phase = modulo(position, length);
    return (position - phase) / length * d_puncturing.sent() + d_puncturing.slot(phase) -
           d_hypotheses[hypothesis].alignment;
}

int64_t SymbolStream::earliest_input_index(int64_t position) const
{
    return input_index(d_puncturing.sent() - 1, position);
}

std::vector<float> SymbolStream::read_input(const Hypothesis& h, int64_t index, size_t n) const
{
    const bool paired = h.swapped || h.alternated;
    const int64_t lead = paired ? modulo(index, 2) : 0, start = index - lead - d_first;
    std::vector<float> symbols((lead + n + 1) / 2 * 2);
    const int64_t from = std::max<int64_t>(start, 0);
    const int64_t to = std::min<int64_t>(start + symbols.size(), d_symbols.size());
    if (from < to)
        std::copy(d_symbols.begin() + from, d_symbols.begin() + to, &symbols[from - start]);
    if (paired)
        rearrange_pairs(symbols.data(), symbols.size(), h.swapped, h.alternated);
    symbols.erase(symbols.begin(), symbols.begin() + lead);
    symbols.resize(n);
    return symbols;
}

std::vector<float> SymbolStream::read(size_t hypothesis, int64_t position, size_t n) const
{
    const int64_t first = input_index(hypothesis, position), length = d_puncturing.length();
    auto sent =
        read_input(d_hypotheses[hypothesis], first, input_index(hypothesis, position + n) - first);
    if (length == 1)
        return sent;
    std::vector<float> symbols(n);
    const float* next = sent.data();
    int64_t phase = modulo(position, length);
    for (float& symbol : symbols) {
        if (d_puncturing.slot(phase) >= 0)
            symbol = *next++;
        phase = phase + 1 == length ? 0 : phase + 1;
    }
    return symbols;
}

} // namespace gr::deepspace
