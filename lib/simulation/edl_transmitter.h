// Eq. 5 of Satorius et al., built line by line so that nothing aliases.
#pragma once

#include "dsp/profile.h"

#include <gnuradio/deepspace/edl_types.h>

namespace gr::deepspace
{

class EdlTransmitter
{
public:
    explicit EdlTransmitter(const edl_signal& signal);

    // The next samples; none at the end.
    std::vector<cf> next();

private:
    void add_piece(cf* out, int64_t first, size_t n) const;

    edl_signal d_signal;
    DopplerProfile d_doppler;
    Table d_level;
    std::vector<double> d_tone_phases; // at each tone's start, so that the subcarrier is continuous
    int64_t d_next = 0, d_total;
};

} // namespace gr::deepspace
