// The buffered samples of several antennas, which may start and end at different times.
#pragma once

#include "frontend/conditioner.h"

#include <optional>

namespace gr::deepspace
{

class Channel
{
public:
    // The first stage of an array conditions each antenna; later ones need not.
    void condition(double sample_rate) { d_conditioner.emplace(sample_rate); }

    int64_t end() const { return history().end(); }
    bool ended() const { return history().closed(); }
    int64_t stored() const { return history().stored(); }
    void close() { d_conditioner ? d_conditioner->finish() : d_plain.close(); }
    // Whether it has, or will never have, the samples before this one.
    bool reaches(int64_t index) const { return ended() || end() >= index; }

    void push(const cf* samples, size_t n)
    {
        if (d_conditioner)
            return d_conditioner->push(samples, n);
        d_plain.store(n, [&](size_t done, cf* out, size_t count) {
            zero_non_finite(std::copy_n(samples + done, count, out) - count, count);
        });
        d_plain.release(d_plain.stored());
    }
    void forget_before(int64_t index)
    {
        (d_conditioner ? d_conditioner->output() : d_plain).forget_before(index);
    }

    // Samples from `first`, zero where there are none. `spare` holds them if they must be copied.
    const cf* read(int64_t first, size_t n, std::vector<cf>& spare) const
    {
        return history().view(first, n, spare);
    }

private:
    const History<cf>& history() const { return d_conditioner ? d_conditioner->output() : d_plain; }

    std::optional<Conditioner> d_conditioner;
    History<cf> d_plain;
};

constexpr int most_antennas = 16;

// How many of the antennas have their line.
template <class Lines>
size_t heard(const Lines& lines)
{
    return std::count_if(lines.begin(), lines.end(), [](auto& l) { return l.amplitude > 0; });
}

// The symbol rate that sets the time scales, when it is not known.
inline double assumed_symbol_rate(double symbol_rate, double sample_rate)
{
    within("symbol_rate", symbol_rate, 0, positive("sample_rate", sample_rate));
    return symbol_rate > 0 ? symbol_rate : sample_rate / 100;
}

} // namespace gr::deepspace
