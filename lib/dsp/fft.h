#pragma once

#include "dsp/buffer.h"
#include "dsp/common.h"

namespace gr::deepspace
{

// The least size from n up that FFTW does quickly.
size_t fast_fft_size(size_t n);

// A forward transform with its own buffers. Plans are estimated, never measured, so start-up is
// instant and results repeat from run to run.
class Fft
{
public:
    explicit Fft(size_t size);
    void run();
    size_t size() const { return in.size(); }

    Aligned<cf> in, out;

private:
    void* d_plan;
};

// The spectrum of `length` samples at first + k * step cycles a sample, k < count (Bluestein).
class ChirpZ
{
public:
    ChirpZ(size_t length, double first, double step, size_t count);
    void run(const cf* samples, cf* spectrum);

private:
    Fft d_fft;
    Aligned<cf> d_before, d_kernel, d_after;
};

} // namespace gr::deepspace
