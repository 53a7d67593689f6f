#pragma once

#include "dsp/fft.h"

namespace gr::deepspace
{

// A Kaiser-windowed low-pass of odd length and unit gain; frequencies in cycles a sample.
std::vector<float> low_pass(double pass, double stop, double attenuation_db);

// out[k] = the taps applied to in[k * step ...], for k < count.
void fir_decimate(const cf* in, const std::vector<float>& taps, size_t step, size_t count, cf* out);

// A streaming decimator with no delay: output k lies at input k * factor.
class Decimator
{
public:
    // `keep` is the one-sided band to protect from aliases, in cycles an input sample.
    Decimator(size_t factor, double keep, double attenuation_db = 50);
    // `taps` are symmetric and of odd length.
    Decimator(size_t factor, std::vector<float> taps);
    void push(const cf* in, size_t n, std::vector<cf>& out);
    void finish(std::vector<cf>& out);

private:
    size_t d_factor;
    std::vector<float> d_taps;
    std::vector<cf> d_held;
};

} // namespace gr::deepspace
