// Takes mains hum, whistles and other steady tones out of real baseband data.
#pragma once

#include "telemetry/tone_canceller.h"

namespace gr::deepspace
{

// The samples go through a window at a time. Where no tone is found they are left as they are.
class HumFilter
{
public:
    // Data that are not `randomized` can repeat a byte, and the lines of that are left in.
    HumFilter(double sample_rate, double symbol_rate, bool randomized);

    // Both return the samples that are now ready.
    std::vector<float> push(const float* samples, size_t n);
    std::vector<float> finish();

private:
    void release(std::vector<float>& out);
    std::vector<Line> find_tones(const cf* samples, size_t n) const;
    bool is_data(const std::vector<cf>& samples, double freq_hz) const;

    double d_sample_rate, d_symbol_rate;
    bool d_randomized;
    size_t d_window;
    std::vector<float> d_held; // the last window, and what has come since
    size_t d_released = 0;
};

} // namespace gr::deepspace
