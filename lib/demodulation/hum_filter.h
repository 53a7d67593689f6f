// Takes mains hum, whistles and other steady tones out of real baseband data.
#pragma once

#include "dsp/history.h"

namespace gr::deepspace
{

// The samples go through a window at a time: 2048 symbols, or half a second if that is longer.
// Where no tone is found they are left as they are.
class HumFilter
{
public:
    // Data that are not `randomized` can repeat a byte, and the lines of that are left in.
    HumFilter(double sample_rate, double symbol_rate, bool randomized);

    History<float>& input() { return d_input; }
    // Gives the next window, or nothing if it is not there yet.
    std::vector<float> step();

private:
    bool is_data(const std::vector<cf>& samples, double freq_hz) const;

    double d_sample_rate, d_symbol_rate;
    bool d_randomized;
    size_t d_window;
    int64_t d_done = 0;
    History<float> d_input;
};

} // namespace gr::deepspace
