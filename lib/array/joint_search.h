// Finds a moving carrier that no antenna hears alone. A chirp search adds the antennas' powers, and
// its best lines are then fitted coherently, with one course for all and a phase and an offset
// each.
#pragma once

#include "acquisition/chirp_search.h"
#include "acquisition/dwell_schedule.h"

#include <functional>

namespace gr::deepspace
{

struct JointDetection {
    double from_s, to_s;
    Motion course;
    std::vector<Line> lines; // each antenna's, against the course; of no amplitude if it has none
};

class JointSearch
{
public:
    using Reader = std::function<std::vector<cf>(size_t antenna, int64_t first, size_t n)>;

    // `longest_s` bounds the time that one search may span.
    JointSearch(const tracker_config& config, size_t antennas, double longest_s);

    void restart(int64_t from) { d_schedule.restart(from); }
    // Runs the searches that end by sample `until`, as far as the first that finds a carrier.
    // `sparsity` stretches the time between them.
    std::optional<JointDetection> next(const Reader& read, int64_t until, bool final,
                                       double sparsity);

private:
    std::optional<JointDetection> fit(const std::vector<const cf*>& antennas,
                                      const search_config& plan, double log_cells,
                                      const ChirpSearch::JointLine& line) const;
    double work_of(const ChirpSearch& engine) const;
    DwellSchedule schedule(double budget) const;

    double d_sample_rate;
    size_t d_antennas;
    std::vector<search_config> d_plans;
    DwellSchedule d_schedule;
};

} // namespace gr::deepspace
