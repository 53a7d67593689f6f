// Proves a carrier that no antenna hears alone, by a coherent fit with one course for all the
// antennas and a phase and an offset for each.
#pragma once

#include "acquisition/chirp_search.h"

namespace gr::deepspace
{

// The most by which an antenna's carrier lies from the middle of them all.
constexpr double antenna_spread_hz = 1;

struct JointFit {
    Motion course;
    std::vector<Line> antennas; // against the course; of no amplitude for one that lacks the line
};

// `line` came from a search with this plan and this many cells. Time 0 is the middle of the
// samples.
std::optional<JointFit> fit_jointly(const std::vector<const cf*>& antennas,
                                    const search_config& plan, double log_cells,
                                    const ChirpSearch::JointLine& line);

} // namespace gr::deepspace
