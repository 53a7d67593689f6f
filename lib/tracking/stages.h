// Table 1 of Satorius et al.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace gr::deepspace
{

struct Stage {
    const char* name;
    double resolution_hz, detection_s, update_s;
    double acquire_freq_hz, acquire_rate_hz_s;
    double track_freq_hz, track_rate_hz_s, track_rate_step_hz_s;
    double tone_resolution_hz;
    // Not in the table: the largest rate, and how fast acceleration wanders, in this stage.
    double physical_rate_hz_s, accel_walk_hz_s2;
};

const std::vector<Stage>& stages();

// Stages against time. A null stage means "auto".
class Schedule
{
public:
    explicit Schedule(const std::vector<std::pair<double, std::string>>& entries);
    const Stage* at(double t) const;

private:
    std::vector<std::pair<double, const Stage*>> d_entries;
};

} // namespace gr::deepspace
