#include "tracking/stages.h"

#include "dsp/common.h"

namespace gr::deepspace
{

const std::vector<Stage>& stages()
{
    // Entry acquires to 1300 Hz/s: the table's 800 would miss the 1200 of the paper's own Fig. 2.
    // It uses 10 Hz cells, as the paper's Fig. 10 and its later tests do, where the table has 20.
    // Acquisition takes every rate that it can resolve, since fine rates cost next to nothing here.
    static const std::vector<Stage> table = {
        {"entry", 10, 1, 0.5, 50e3, 1300, 200, 20, 2.5, 10, 1300, 4},
        {"cruise", 5, 2, 0.5, 25e3, 100, 200, 7.5, 1.25, 5, 100, 0.5},
        {"parachute", 10, 1.5, 0.5, 50e3, 300, 200, 13.33, 3.333, 10, 1300, 10},
        {"bridle", 20, 1, 0.5, 15e3, 100, 200, 20, 5, 10, 300, 25},
        {"landed", 1, 15, 1, 5e3, 0.06, 50, 0.02, 0.02, 1, 10, 0.001},
    };
    return table;
}

Schedule::Schedule(const std::vector<std::pair<double, std::string>>& entries)
{
    for (const auto& [start, name] : entries) {
        const Stage* found = nullptr;
        for (const Stage& stage : stages())
            if (name == stage.name)
                found = &stage;
        require(found || name == "auto", "unknown stage '", name,
                "': use auto, cruise, entry, parachute, bridle or landed");
        require(std::isfinite(start) && (d_entries.empty() || start > d_entries.back().first),
                "the stage schedule must have rising times; see '", name, "' at ", start, " s");
        d_entries.emplace_back(start, found);
    }
}

const Stage* Schedule::at(double t) const
{
    const Stage* current = nullptr;
    for (const auto& [start, stage] : d_entries)
        if (start <= std::max(t, 0.0))
            current = stage;
    return current;
}

} // namespace gr::deepspace
