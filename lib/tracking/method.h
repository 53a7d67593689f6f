// A way to seek and follow a carrier, which plugs into a CarrierChannel.
#pragma once

#include "tracking/follower.h"

namespace gr::deepspace
{

struct Method {
    std::vector<DwellShape> table;
    std::function<std::unique_ptr<Follower>(const View&, const Detection&, const FollowerLimits&)>
        follower;
    // Its track has a phase, and a follower can start from any point of it.
    bool tracks_phase = true;
    double unsettled_s = 1.5; // how far behind its newest knot the track may still change
    // A detection needs less evidence after a search with fewer cells.
    bool credits_narrow_searches = false;
    decltype(Acquirer::Settings::narrow) narrow = {};

    double needed_nats(const Detection& detection) const
    {
        return verification_nats -
               credits_narrow_searches * std::max(0.0, widest_search_nats - detection.log_cells);
    }
};

// Chirp searches of several lengths, and the beam.
Method beam_method();
// The same on the slow clock of a LongIntegration.
Method long_integration_method();
// That of Satorius et al. It keeps a reference to the settings.
Method paper_method(const tracker_config& config);

inline Method method_named(const tracker_config& config)
{
    return is_paper_method(config.method) ? paper_method(config) : beam_method();
}

} // namespace gr::deepspace
