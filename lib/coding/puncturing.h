// The symbols of the rate 1/2 convolutional code that are sent at a higher rate.
#pragma once

#include "coding/bits.h"

namespace gr::deepspace
{

class Puncturing
{
public:
    explicit Puncturing(const std::string& rate); // "none" sends all

    // One period of the pattern: this many code symbols, of which sent() are.
    int64_t length() const { return d_slots.size(); }
    int64_t sent() const { return d_sent; }
    double share() const { return double(sent()) / length(); }
    // Which of a period's sent symbols this one is; -1 if it is left out.
    int slot(int64_t symbol) const { return d_slots[symbol]; }

    // Carries on from the symbols given before.
    Bits apply(Bits symbols);

private:
    std::vector<int> d_slots;
    int d_sent = 0;
    size_t d_phase = 0;
};

} // namespace gr::deepspace
