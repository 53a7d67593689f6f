#include "dsp/fft.h"

#include <fftw3.h>
#include <volk/volk.h>

#include <map>
#include <mutex>

namespace gr::deepspace
{

size_t fast_fft_size(size_t n)
{
    for (n = std::max<size_t>(n, 2);; ++n) {
        size_t rest = n;
        for (size_t factor : {2, 5})
            while (rest % factor == 0)
                rest /= factor;
        if (n % 2 == 0 && (rest == 1 || rest == 3 || rest == 9))
            return n;
    }
}

Fft::Fft(size_t size) : in(size), out(size)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<size_t, fftwf_plan>; // for threads that outlive main()
    const std::lock_guard lock(mutex);
    if (plans.empty())
        fftwf_make_planner_thread_safe(); // other blocks in the process plan too
    auto& plan = plans[size];
    if (!plan)
        plan = fftwf_plan_dft_1d(int(size), reinterpret_cast<fftwf_complex*>(in.data()),
                                 reinterpret_cast<fftwf_complex*>(out.data()), FFTW_FORWARD,
                                 FFTW_ESTIMATE);
    d_plan = plan;
}

void Fft::run()
{
    fftwf_execute_dft(static_cast<fftwf_plan>(d_plan), reinterpret_cast<fftwf_complex*>(in.data()),
                      reinterpret_cast<fftwf_complex*>(out.data()));
}

ChirpZ::ChirpZ(size_t length, double first, double step, size_t count)
    : d_fft(fast_fft_size(length + count)), d_before(length), d_after(count)
{
    const auto size = int64_t(d_fft.size());
    for (size_t n = 0; n < length; ++n)
        d_before[n] = cf(phasor(-first * n - step * square(n) / 2));
    for (size_t k = 0; k < count; ++k)
        d_after[k] = cf(phasor(-step * square(k) / 2) / double(size));
    for (int64_t n = 1 - int64_t(length); n < int64_t(count); ++n)
        d_fft.in[modulo(n, size)] = cf(phasor(step * square(n) / 2));
    d_fft.run();
    d_kernel = d_fft.out;
}

void ChirpZ::run(const cf* samples, cf* spectrum)
{
    const size_t size = d_fft.size();
    volk_32fc_x2_multiply_32fc(d_fft.in.data(), samples, d_before.data(), d_before.size());
    std::fill(d_fft.in.begin() + d_before.size(), d_fft.in.end(), cf());
    d_fft.run();
    volk_32fc_x2_multiply_32fc(d_fft.in.data(), d_fft.out.data(), d_kernel.data(), size);
    d_fft.run(); // a second forward transform, read backwards, is the inverse
    for (size_t k = 0; k < d_after.size(); ++k)
        spectrum[k] = d_fft.out[k ? size - k : 0] * d_after[k];
}

} // namespace gr::deepspace
