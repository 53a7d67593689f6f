// Adds the sidebands' power to the carrier's, once a tone is known.
#pragma once

#include "tones/tone_filters.h"
#include "tracking/cleaned_history.h"

namespace gr::deepspace
{

// A stretch of time in which the subcarrier is cos(2 pi (freq_hz * t + phase)).
struct KnownTone {
    double from_s, to_s, freq_hz, phase;
};

// The tones that stand out along a path.
std::vector<KnownTone> find_tones(const View& view, const Knots& knots, const tone_plan& plan);

// Multiplies samples by the conjugate of the modulation, which folds the sidebands that are in the
// band onto the carrier and keeps the noise level. Returns the gain in the carrier's amplitude.
double fold_sidebands(std::vector<cf>& samples, double t0, double sample_rate, double carrier_hz,
                      const KnownTone& tone, const tone_plan& plan);

} // namespace gr::deepspace
