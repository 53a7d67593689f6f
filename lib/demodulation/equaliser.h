// Takes intersymbol interference out of real baseband data, such as FM audio behind a voice filter.
//
// The channel's pulse is fitted to the decisions by least squares, and what the neighbours add to
// each symbol is subtracted from its samples. The two steps are repeated as the decisions improve.
#pragma once

#include "acquisition/clock_search.h"

namespace gr::deepspace
{

// The data must be randomised, or they would not show the pulse.
class Equaliser
{
public:
    explicit Equaliser(const ClockAcquirer& clock) : d_clock(clock) {}

    // Corrects the next samples in place, with no delay. They are left as they are unless they have
    // a clock, a fairly open eye, and interference that matters beside the noise.
    void correct(std::vector<float>& samples);

private:
    ClockAcquirer d_clock;
    std::vector<float> d_window; // the latest samples, as they came
};

} // namespace gr::deepspace
