// Turns FSK into real baseband data: finds the band that it fills, filters to it, and measures the
// frequency from each sample to the next.
#pragma once

#include "dsp/fft.h"
#include "frontend/channeliser.h"

namespace gr::deepspace
{

// It works on 256 symbols at a time, and looks half as far ahead.
class Discriminator
{
public:
    Discriminator(double sample_rate, double symbol_rate, double low_hz, double high_hz);

    double rate() const { return d_channel.rate() / d_step; }
    // The time of output 0.
    double first_s() const { return d_channel.time_of(0) - 0.5 / rate(); }
    void set_window(double low_hz, double high_hz) { d_low_hz = low_hz, d_high_hz = high_hz; }
    // Passes on one window, if there is one, and says whether it did.
    bool step(History<cf>& input, History<float>& output);

private:
    void find_band(const History<cf>& input);
    void set_band(double centre_hz, double width_hz);

    double d_sample_rate, d_symbol_rate, d_low_hz, d_high_hz;
    Channeliser d_channel;
    size_t d_step;
    int64_t d_window, d_position = 0;
    Fft d_fft;
    double d_centre_hz = 0, d_width_hz = 0, d_zero_hz = 0; // the last is the output's 0
    std::vector<float> d_taps;
};

} // namespace gr::deepspace
