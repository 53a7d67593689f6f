// A first sum of the antennas, made with what is known so far, and the track of its carrier.
#pragma once

#include "tracking/carrier_finder.h"

namespace gr::deepspace
{

// Its finder counts time from the first sample. Here all times are the array's.
class Pilot
{
public:
    Pilot(const tracker_config& config, int64_t first, size_t chunk, double lag_s);

    int64_t end() const { return d_first + d_history.end(); }
    // Takes a chunk, or less if it is the last.
    void push(const std::vector<cf>& samples, bool final);

    bool is_following() const { return d_finder.is_following(); }
    bool is_sure() const { return is_following() && !d_finder.has_doubts(); }
    // The steady lines that may be spurs.
    const std::vector<double>& notches() const { return d_history.notches(); }
    // The track from time t on, as it now seems.
    Path path(double t) const;

private:
    int64_t d_first;
    double d_first_s, d_lag_s;
    tracker_config d_config;
    History<cf> d_samples;
    NotchedHistory d_history;
    CarrierFinder d_finder;
};

} // namespace gr::deepspace
