// The waveforms that are more than one rectangle a symbol: shaped BPSK, QPSK, OQPSK, GMSK and FSK.
#pragma once

#include "demodulation/modulation.h"
#include "dsp/pulse.h"

#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

class Shaper
{
public:
    static bool is_needed(const telemetry_signal& signal);
    explicit Shaper(const telemetry_signal& signal);

    // Samples of unit power at `first + i * step` channel bits from the start of the first.
    void write(cf* out, size_t n, double first, double step) const;

private:
    float bit(int64_t index) const { return index < 0 ? 0 : d_symbols[index % d_symbols.size()]; }
    float turn(int64_t index) const;
    double shape_at(double t) const;
    cf linear(double t, double step) const;
    cf frequency_modulated(double t) const;

    std::vector<std::int8_t> d_symbols;
    const Modulation& d_modulation;
    Pulse d_pulse;
    double d_reach;
    std::vector<float> d_shape;   // the pulse, or a bit's turn
    std::vector<uint8_t> d_turns; // the quarter turns before each bit, over four rounds of them
};

} // namespace gr::deepspace
