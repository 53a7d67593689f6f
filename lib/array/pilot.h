// A first sum of the antennas, made with what is known so far, and the track of its carrier.
#pragma once

#include "tracking/carrier_channel.h"

namespace gr::deepspace
{

// Its channel counts time from the first sample. Here all times are the array's.
class Pilot
{
public:
    Pilot(const tracker_config& config, int64_t first, size_t chunk, double lag_s);

    int64_t end() const { return d_first + d_history.end(); }
    // Takes a chunk, or less if it is the last.
    void push(const std::vector<cf>& samples, bool final);

    bool is_following() const { return d_channel.holds_carrier(); }
    bool is_like_a_carrier() const
    {
        return d_channel.held()->explanation >= Explanation::drifting;
    }
    bool has_data() const { return d_channel.held()->explanation == Explanation::modulated; }
    bool is_sure() const { return d_channel.state() == CarrierChannel::State::tracking; }
    // The lines that may be spurs: those that are listed, and the one that is held while in doubt.
    std::vector<Line> doubted() const;
    // The track from time t on, as it now seems.
    Path path(double t) const;

private:
    int64_t d_first;
    double d_first_s, d_lag_s;
    tracker_config d_config;
    History<cf> d_samples;
    CleanedHistory d_history;
    CarrierChannel d_channel;
};

} // namespace gr::deepspace
