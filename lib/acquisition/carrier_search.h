// Ranks the carriers that one dwell may hold.
#pragma once

#include "acquisition/dwell_schedule.h"
#include "acquisition/hypothesis.h"
#include "dsp/buffer.h"

namespace gr::deepspace
{

// The arm filter of a Costas loop: sums of `length` samples, `taps` of which span a symbol.
struct Arms {
    Arms(double sample_rate, double symbol_rate);
    size_t length, taps;
};

struct CarrierAcquirer {
    enum class Kind { residual, suppressed, subcarrier };

    Kind kind;
    double sample_rate, symbol_rate;
    double low_hz, high_hz;
    double half_band_hz = 0; // how far from a residual carrier its data reach; 0: not known
    // A suppressed carrier's line shows in this power of the signal. With an offset modulation it
    // is the square's, from the band edge that lies `edge_hz` under the carrier; the symbol rate is
    // then the width of that edge. Hypotheses give the edge's course.
    int line_order = 2;
    double edge_hz = 0;
    size_t fewest_lines = 1; // that are worth ranking, about a residual carrier
    double work = 0;         // done so far

    // The dwells that cover its range of levels, shortest first.
    std::vector<int64_t> dwells() const;
    double work_for(size_t n) const;
    // Best first. Time 0 is the first sample. Noise gives one with probability `false_alarm`.
    std::vector<Hypothesis> search(Aligned<cf> samples, double false_alarm);

private:
    std::vector<Hypothesis> search_residual(Aligned<cf>& samples, double false_alarm);
    std::optional<Hypothesis> search_squared(const Aligned<cf>& samples, double centre_hz,
                                             double reach_hz, double false_alarm);
    std::vector<double> main_lobes(const Aligned<cf>& samples, double low, double high);
};

} // namespace gr::deepspace
