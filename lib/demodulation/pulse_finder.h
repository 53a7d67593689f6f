// Tells rectangular pulses from root-raised-cosine ones, and finds the roll-off, by fitting each
// one's spectrum and a noise floor to the signal's. It needs no symbol timing.
#pragma once

#include "dsp/fft.h"
#include "dsp/pulse.h"

namespace gr::deepspace
{

class PulseFinder
{
public:
    // The signal's middle lies at `centre` cycles a sample.
    PulseFinder(double samples_a_pulse, double centre);

    void reset();
    // `parts` is 1 for real samples and 2 for complex ones.
    void add(const float* values, size_t samples, size_t parts);
    // Whether more samples could still change the answer.
    bool wants_more() const;
    // `held`, unless another pulse fits clearly better.
    Pulse best(const Pulse& held) const;

private:
    double d_each, d_centre;
    Fft d_fft;
    std::vector<double> d_power;
    size_t d_filled = 0, d_segments = 0;
};

} // namespace gr::deepspace
