#include "tracking/method.h"

#include "tracking/beam_follower.h"
#include "tracking/paper_follower.h"

namespace gr::deepspace
{
namespace
{

std::unique_ptr<Follower> beam(const View& view, const Detection& detection,
                               const FollowerLimits& limits)
{
    return std::make_unique<BeamFollower>(view, detection, limits);
}

} // namespace

// Each doubling of the coherent time hears 3 dB further and, for the same work, covers a quarter of
// the rates. So a weak carrier is found where its dynamics are mild, and followed from there.
Method beam_method()
{
    // clang-format off
    return {{
    // segment segments hop lines margin  rate  accel  scope  half width  expires  on course
    //    s                        nats   Hz/s  Hz/s^2            Hz         s
        {0.0125,  8,  0.5,  1,    -5,     1e5}, // a burst
        {0.04,    8,  0.5,  1,    -3,     2e4},
        {0.1,    10,  1,    2,     1,    3000}, // a low orbit
        {0.25,    8,  4,    2,     2,    1300}, // the peak of an entry
        {0.25,   12,  1.5,  3,     3,     200},
        {0.5,     8,  1,    3,     3,      50}, // cruise
        {1,       8,  1,    4,     3,       8},
        {2,       8,  1,    4,     3,       1}, // landed
        {0.2,     8,  0.5,  2,     2,     700, 110, Scope::lost,   2500,   5}, // a jolt
        {0.25,   10,  1,    2,     2,     350,  40, Scope::lost,   4000,  25}, // its aftermath
        {0.25,   12,  0.33, 2,     2,      60,  24, Scope::lost,    250,  10}, // a stumble
        {0.125,   8,  0.5,  1,     1,     250,  50, Scope::lost,    500,  60, false}, // a bridle
        {1,       8,  0.5,  2,     2,       3,   0, Scope::lost,     30, 300, false}, // a fade
        {0.25,    8,  2,    1,    -6,      20,   0, Scope::beside,  150}, // 4 s ahead at 20 Hz/s
    }, beam};
    // clang-format on
}

// Bursts and jolts are the tracker's own business, and here even a slow change of the drift bends
// the path.
Method long_integration_method()
{
    // clang-format off
    Method method{{
    // segment segments hop lines margin rate  accel  scope  half width  expires
        {0.1,    10,  1,    1,    0,     200,  30},
        {0.25,   12,  1,    2,    2.5,   200,  12},
        {0.4,     8,  0.5,  3,    3,     200,   4},
        {0.5,     8,  0.5,  2,    2.5,   200},
        {1,       6,  0.5,  2,    2,      16},
        {2,       4,  0.5,  2,    2,       4},
        {0.25,   12,  0.33, 2,    2,      30,  12, Scope::lost, 100, 10},
    }, beam};
    // clang-format on
    method.credits_narrow_searches = true;
    return method;
}

// One row for each stage of Table 1, of which only the scheduled one is searched.
Method paper_method(const tracker_config& config)
{
    const Schedule schedule(config.schedule);
    Method method;
    for (const Stage& s : stages()) {
        const int segments = int(std::lround(s.detection_s * s.resolution_hz));
        method.table.push_back({1 / s.resolution_hz, segments, 1, 1, 1, s.acquire_rate_hz_s});
    }
    method.follower = [=](const View& view, const Detection& detection, const FollowerLimits&) {
        return std::make_unique<PaperFollower>(view, detection, schedule);
    };
    method.tracks_phase = false;
    method.unsettled_s = 8; // its windows reach 7.5 s back
    method.narrow = [schedule, &config](size_t row, double t, double last_hz,
                                        search_config& search) {
        const Stage &stage = stages()[row], *scheduled = schedule.at(t);
        const std::string name = stage.name;
        if (scheduled ? scheduled != &stage : name == "parachute" || name == "bridle")
            return false; // left to itself, the entry search covers those two
        if (config.max_rate_hz_s && name == "entry")
            search.max_rate_hz_s = *config.max_rate_hz_s;
        if (scheduled && !config.min_freq_hz && !config.max_freq_hz) {
            const double about = std::clamp(last_hz, *search.min_freq_hz, *search.max_freq_hz);
            search.min_freq_hz = about - stage.acquire_freq_hz;
            search.max_freq_hz = about + stage.acquire_freq_hz;
        }
        return true;
    };
    return method;
}

} // namespace gr::deepspace
