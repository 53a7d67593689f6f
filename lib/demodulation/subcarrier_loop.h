// The Costas loop on a subcarrier.
#pragma once

#include "demodulation/carrier_loop.h"

namespace gr::deepspace
{

// Its input is real. The harmonics of a square wave are added to the output's real part.
class SubcarrierLoop : public CarrierLoop
{
public:
    static constexpr int highest_harmonic = 9; // the rest hold 0.2 dB

    // `waveform` is sine, square, or auto to measure it.
    SubcarrierLoop(History<cf>& input, double sample_rate, double symbol_rate, double subcarrier_hz,
                   const std::string& waveform, size_t decimation, int order, double search_budget);

private:
    double automatic_bandwidth_hz(double line_cn0_hz) const override;
    void commit(const LineSeries& line, size_t n, bool locked) override;
    void read_harmonic(int harmonic);

    std::string d_waveform;
    int d_harmonics;
    std::vector<cf> d_harmonic;
    size_t d_blocks = 0;
    double d_third = 0,
           d_first = 0; // the third's correlation with the fundamental, and that one's power
};

} // namespace gr::deepspace
