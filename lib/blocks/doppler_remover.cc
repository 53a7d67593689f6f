#include "dsp/profile.h"

#include <gnuradio/deepspace/doppler_remover.h>
#include <gnuradio/io_signature.h>

namespace gr::deepspace
{
namespace
{

// In double precision the products are exact, so vector and scalar code round alike.
DEEPSPACE_SIMD void multiply(const cf* a, const cf* b, size_t n, cf* out)
{
    for (size_t i = 0; i < n; ++i) {
        const double re = a[i].real(), im = a[i].imag();
        out[i] = {float(re * b[i].real() - im * b[i].imag()),
                  float(re * b[i].imag() + im * b[i].real())};
    }
}

class remover_impl : public doppler_remover
{
public:
    remover_impl(double sample_rate, const std::vector<double>& times_s,
                 const std::vector<double>& freqs_hz)
        : gr::sync_block("doppler_remover", io_signature::make(1, 1, sizeof(cf)),
                         io_signature::make(1, 1, sizeof(cf))),
          d_sample_rate(positive("sample_rate", sample_rate)), d_profile(times_s, freqs_hz)
    {
    }

    double freq_hz(double t) const override { return d_profile.at(t).freq; }
    double phase_cycles(double t) const override { return d_profile.at(t).phase; }
    double rate_hz_s(double t) const override { return d_profile.at(t).rate; }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* from = static_cast<const cf*>(in[0]);
        auto* to = static_cast<cf*>(out[0]);
        // The oscillator is made in fixed blocks, so that its rounding owes nothing to the
        // scheduler.
        for (size_t left = n; left > 0;) {
            const size_t used = d_taken % d_wave.size(),
                         count = std::min(left, d_wave.size() - used);
            if (used == 0) {
                std::fill(d_wave.begin(), d_wave.end(), cf(1));
                d_profile.derotate(d_wave.data(), d_wave.size(), d_taken, d_sample_rate);
            }
            multiply(from, &d_wave[used], count, to);
            from += count;
            to += count;
            left -= count;
            d_taken += count;
        }
        return n;
    }

private:
    const double d_sample_rate;
    const DopplerProfile d_profile;
    std::vector<cf> d_wave = std::vector<cf>(4096);
    int64_t d_taken = 0; // runs on through stop() and start(), unlike the scheduler's count
};

} // namespace

doppler_remover::sptr doppler_remover::make(double sample_rate, const std::vector<double>& times_s,
                                            const std::vector<double>& freqs_hz)
{
    return gnuradio::make_block_sptr<remover_impl>(sample_rate, times_s, freqs_hz);
}

} // namespace gr::deepspace
