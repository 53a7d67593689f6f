// One antenna's carrier, found without help from the others.
#pragma once

#include "acquisition/carrier_search.h"

namespace gr::deepspace
{

// Searches the first `length` of n samples. Time 0 is the first. For a suppressed carrier the
// amplitude is the data's, and the phase is ambiguous by half a cycle.
std::optional<Hypothesis> find_own_carrier(CarrierAcquirer& acquirer, const cf* samples,
                                           size_t length, size_t n);

CarrierAcquirer whole_band_acquirer(double sample_rate, double symbol_rate, bool suppressed);

// Half a cycle if two antennas' BPSK data, along these courses, have opposite signs; otherwise 0.
double polarity_offset(const cf* a, const Motion& along_a, const cf* b, const Motion& along_b,
                       size_t n, double sample_rate, double symbol_rate);

// The rms size of means over `length` samples: a carrier's amplitude, whatever its phase does.
double carrier_size(const cf* samples, size_t n, size_t length);

} // namespace gr::deepspace
