// Carries a track through deep fades, from its course on both sides of each.
#pragma once

#include "tracking/cleaned_history.h"

namespace gr::deepspace
{

class Coasting
{
public:
    // How much of the track before a fade it reads.
    static constexpr double reach_s = 4.3;

    // Knots from this time on are still to be examined.
    double needs_from_s() const;
    // A fade may have begun at this time, and the knots after it may yet be replaced.
    double holds_from_s() const;

    // Examines the track as it now seems, and gives the knots that take the place of a fade's, if
    // one has ended. They have a frequency but no phase. `now_s` is the time of the newest sample.
    Knots advance(const View& view, const Path& track, double now_s, bool final);

private:
    std::optional<double> d_fade_s;
    double d_examined_s = 0;
};

} // namespace gr::deepspace
