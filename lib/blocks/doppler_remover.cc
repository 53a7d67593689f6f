#include "dsp/profile.h"

#include <gnuradio/deepspace/doppler_remover.h>
#include <gnuradio/io_signature.h>

namespace gr::deepspace
{
namespace
{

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

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        auto* samples = static_cast<cf*>(out[0]);
        std::copy_n(static_cast<const cf*>(in[0]), n, samples);
        d_profile.derotate(samples, n, d_taken, d_sample_rate);
        d_taken += n;
        return n;
    }

private:
    const double d_sample_rate;
    const DopplerProfile d_profile;
    int64_t d_taken = 0; // runs on through stop() and start(), unlike the scheduler's count
};

} // namespace

doppler_remover::sptr doppler_remover::make(double sample_rate, const std::vector<double>& times_s,
                                            const std::vector<double>& freqs_hz)
{
    return gnuradio::make_block_sptr<remover_impl>(sample_rate, times_s, freqs_hz);
}

} // namespace gr::deepspace
