// Brings a sub-band to the lowest rate that holds it.
#pragma once

#include "dsp/history.h"
#include "dsp/oscillator.h"

namespace gr::deepspace
{

// It keeps no state between calls, so any part of a history can be read at any frequency.
class Channeliser
{
public:
    // Keeps `half_band_hz` either side of the centre. 0, or a band too wide to gain by, keeps all.
    static Channeliser low_pass(double sample_rate, double half_band_hz);
    // Integrate and dump, which a rectangular pulse's matched filter would do in any case.
    static Channeliser dump(double sample_rate, size_t factor);

    size_t factor() const { return d_dump * d_step; }
    double rate() const { return d_sample_rate / factor(); }
    // Input samples that are read beyond either end of a range.
    size_t margin() const { return d_taps.size() / 2 * d_dump; }
    // The time of the first output of a range that starts at input sample `first`.
    double time_of(int64_t first) const { return (first + (d_dump - 1) / 2.0) / d_sample_rate; }

    // Writes `count` outputs of unit gain, with `centre` brought to rest.
    void read(const History<cf>& input, int64_t first, size_t count, const Motion& centre, cf* out);

private:
    Channeliser(double sample_rate, size_t dump, size_t step);
    void mix(const History<cf>& input, int64_t first, size_t count, const Motion& centre, cf* out);

    double d_sample_rate;
    size_t d_dump, d_step; // the factors of the boxcar, and of the filter after it
    std::vector<float> d_taps;
    std::vector<cf> d_spare, d_mixed;
};

} // namespace gr::deepspace
