#include "coding/puncturing.h"

#include <map>

namespace gr::deepspace
{

Puncturing::Puncturing(const std::string& rate)
{
    // CCSDS 131.0-B, with G1 and G2 in turn.
    static const std::map<std::string, std::string> patterns{{"none", "1"},
                                                             {"2/3", "1101"},
                                                             {"3/4", "110110"},
                                                             {"5/6", "1101100110"},
                                                             {"7/8", "11010101100110"}};
    require(patterns.count(rate), "puncturing: '", rate,
            "' is not allowed; use none, 2/3, 3/4, 5/6, 7/8");
    for (char sent : patterns.at(rate))
        d_slots.push_back(sent == '1' ? d_sent++ : -1);
}

Bits Puncturing::apply(Bits symbols)
{
    if (sent() == length())
        return symbols;
    size_t kept = 0;
    for (uint8_t symbol : symbols) {
        if (d_slots[d_phase] >= 0)
            symbols[kept++] = symbol;
        d_phase = d_phase + 1 == d_slots.size() ? 0 : d_phase + 1;
    }
    symbols.resize(kept);
    return symbols;
}

} // namespace gr::deepspace
