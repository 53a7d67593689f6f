// Says what a tracked line is: a spur, a carrier, or one sideband of a carrier.
#pragma once

#include "acquisition/hypothesis.h"
#include "tracking/follower.h"

namespace gr::deepspace
{

// Its line is one chirp fitted to the track, and its power is the track's C/N0.
struct Appraisal : Hypothesis {
    double fit_s = 0;      // the time over which the chirp was fitted
    bool is_chirp = false; // the chirp holds most of the track's power, as a real line's would
    double carrier_offset_hz = 0; // where a line that may be its carrier lies from it
    bool is_sideband = false;     // it has a twin on that line's other side
    // It is one of a lander's lines, but the others do not show which. An echo can hide the
    // carrier.
    bool is_ambiguous = false;
};

struct AppraisalSetting {
    View view; // with every line of the signal still in it
    FollowerLimits limits;
    double coherent_s;        // for which the track can be relied on
    bool takes_stronger_line; // a clearly stronger line with the same motion counts as the carrier
};

// From the spectrum about time t, and from the drift of the whole path. Nothing, if the path is too
// short there.
std::optional<Appraisal> appraise(const Path& path, double t, const AppraisalSetting& setting);

// The lines close to a frequency that last between two times.
std::vector<Appraisal> lines_about(const View& view, double freq_hz, double from_s, double to_s,
                                   double least_cn0_hz);

// Whether a line at this offset from a carrier may be one of its tones.
bool is_tone(const std::optional<tone_plan>& plan, double offset_hz);

} // namespace gr::deepspace
