// Measures the delay between two antennas by correlating their data.
#pragma once

#include "acquisition/line_search.h"
#include "dsp/fft.h"

namespace gr::deepspace
{

// The spectrum of an antenna's data, with the carrier taken out and noise of unit power.
// A residual carrier supplies its own phase, smoothed, so no loop has to lock first.
std::vector<cf> data_spectrum(const cf* samples, size_t n, double sample_rate, const Line& carrier,
                              bool suppressed);

class DelayMeter
{
public:
    // `coherent`: the spectra have the same phase and frequency, so the correlation is real. That
    // tells the subcarrier's fringes from their inverses.
    DelayMeter(const std::vector<cf>& reference, size_t bins_a_symbol_rate, bool coherent);

    struct Peak {
        double lag = 0, height = 0; // samples late; standard deviations
    };
    struct Result {
        Peak best, near_zero;
    };
    // `shift` moves the other spectrum by whole bins.
    Result measure(const std::vector<cf>& other, int shift = 0);

private:
    Peak refined(int64_t lag, double deviation) const;
    double value(cd correlation) const
    {
        return d_coherent ? correlation.real() : std::abs(correlation);
    }

    Fft d_fft;
    std::vector<cf> d_matched; // the reference, weighted by where its data lie
    bool d_coherent;
};

} // namespace gr::deepspace
