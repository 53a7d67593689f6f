// Tells a residual carrier from subcarrier lines, spurs and interferers.
#pragma once

#include "telemetry/line_fit.h"

namespace gr::deepspace
{

// Phase modulation puts the same data either side of the true carrier, in quadrature to it. This is
// how far the clearest band of such data stands out, in standard deviations.
double data_symmetry(const cf* samples, size_t n, double sample_rate, const Line& line);

// Whether that is beyond doubt.
bool carries_data(const cf* samples, size_t n, double sample_rate, const Line& line);

struct CarrierChoice {
    Line line;
    bool verified; // data lie about it
    bool spur;     // at 0 Hz, without data
};

// Chooses among lines found in the first `found_in` of n samples.
CarrierChoice choose_carrier(const std::vector<Line>& lines, const cf* samples, size_t n,
                             size_t found_in, double sample_rate);

// Subtracts steady tones that are no part of the signal.
class ToneCanceller
{
public:
    // Takes on the lines that have no twin on the other side of `centre`, and that are strong
    // enough to matter at this symbol rate.
    void learn(const std::vector<Line>& lines, const Motion& centre, const cf* samples, size_t n,
               double sample_rate, double symbol_rate);
    void add(const Line& line, const cf* samples, size_t n, double sample_rate);
    void clear() { d_freqs_hz.clear(); }

    // Returns the samples without the tones, in `cleaned` if there are any. Each tone's amplitude
    // is measured over these samples, so they should span a hundred symbols or more.
    const cf* apply(const cf* samples, size_t n, double sample_rate,
                    std::vector<cf>& cleaned) const;

private:
    std::vector<double> d_freqs_hz;
};

} // namespace gr::deepspace
