// Gives a sum of antennas the Doppler of one station.
//
// Each antenna is turned by its own estimate before it is added. Turning the sum back by the mean
// of those estimates leaves it with the antennas' mean phase, whatever the estimates' errors. Their
// oscillators differ, so each one's mean offset from a reference is left out of that turn.
#pragma once

#include "dsp/common.h"

#include <optional>

namespace gr::deepspace
{

class Anchor
{
public:
    struct Reading {
        double weight;   // in the sum's phase; 0 for an antenna that is not heard
        double freq_hz;  // by which the antenna is turned
        double window_s; // over which that was estimated
    };

    // Takes each antenna's reading over a span, which may be 0, and gives the frequency by which
    // the sum is to be turned back. The reference is the first antenna that is heard.
    double update(std::vector<Reading> readings, double span_s);

private:
    struct Offset {
        double hz = 0, windows = 0; // how many it is the mean of
    };
    void drop_outliers(std::vector<Reading>& readings) const;
    void average(const std::vector<Reading>& readings);

    std::vector<std::optional<Offset>> d_offsets;
    std::optional<size_t> d_reference;
    double d_freq_hz = 0;
};

} // namespace gr::deepspace
