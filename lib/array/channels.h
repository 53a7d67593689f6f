// The buffered samples of several antennas, which may start and end at different times.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

class Channel
{
public:
    int64_t end() const { return d_first + d_samples.size(); }
    bool ended() const { return d_ended; }
    void close() { d_ended = true; }
    // Whether it has, or will never have, the samples before this one.
    bool reaches(int64_t index) const { return d_ended || end() >= index; }

    void push(const cf* samples, size_t n)
    {
        d_samples.insert(d_samples.end(), samples, samples + n);
        zero_non_finite(d_samples.data() + d_samples.size() - n, n);
    }

    void forget_before(int64_t index)
    {
        const int64_t spare = std::min(index, end()) - d_first;
        if (spare > int64_t(d_samples.size()) * 3 / 4) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + spare);
            d_first += spare;
        }
    }

    // Samples from `first`, zero where there are none. `spare` holds them if they must be copied.
    const cf* read(int64_t first, size_t n, std::vector<cf>& spare) const
    {
        const int64_t last = first + n;
        if (first >= d_first && last <= end())
            return d_samples.data() + (first - d_first);
        spare.assign(n, cf());
        const int64_t from = std::max(first, d_first), to = std::min(last, end());
        if (from < to)
            std::copy_n(&d_samples[from - d_first], to - from, &spare[from - first]);
        return spare.data();
    }

private:
    std::vector<cf> d_samples;
    int64_t d_first = 0;
    bool d_ended = false;
};

constexpr int most_antennas = 16;

// The symbol rate that sets the time scales, when it is not known.
inline double assumed_symbol_rate(double symbol_rate, double sample_rate)
{
    within("symbol_rate", symbol_rate, 0, positive("sample_rate", sample_rate));
    return symbol_rate > 0 ? symbol_rate : sample_rate / 100;
}

} // namespace gr::deepspace
