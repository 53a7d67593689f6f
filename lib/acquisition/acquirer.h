// Searches one antenna or several for a carrier, by a table of dwells, within a budget of work.
#pragma once

#include "acquisition/chirp_search.h"
#include "acquisition/dwell_schedule.h"

#include <functional>

namespace gr::deepspace
{

// Where a dwell looks. Each scope has a budget of its own.
enum class Scope {
    band,   // everywhere within the frequency limits
    lost,   // about the place where a carrier was lost, for a while
    beside, // about the carrier that is being followed, for lines that it may cross
};

// One row of a table of dwells.
struct DwellShape {
    double segment_s; // the coherent time
    int segments;     // periodograms that are added
    double hop;       // from one dwell to the next, in dwells
    size_t lines;     // the most that one dwell reports
    // How far under the highest peak of the noise a line may lie, since it will be verified.
    double margin_nats;
    double max_rate_hz_s, max_accel_hz_s2 = 0;
    Scope scope = Scope::band;
    // For the other scopes: the window, and for how long after a loss it is searched.
    double half_width_hz = 0, expires_s = 0;
    bool on_course = true; // the window moves on as the carrier did; otherwise it stays
};

// A line that a dwell has found, as at the dwell's middle.
struct Detection {
    Motion motion;
    double cn0_hz, noise_density;
    double segment_s, span_s;    // the dwell's coherent and total times
    size_t row = 0;              // of the table
    double log_cells = INFINITY; // the logarithm of the chances that noise had
    double jerk = 0;             // in Hz/s^3, where a track has shown it
    // From several antennas: each one's line against `motion`, of no amplitude if it has none.
    std::vector<Line> antennas = {};
};

class Acquirer
{
public:
    struct Settings {
        std::vector<DwellShape> table;
        double sample_rate, low_hz, high_hz;
        double longest_s; // longer dwells are left out
        double budget = 1;
        int threads = 0;
        size_t antennas = 0; // that are searched jointly; 0 for one stream on its own
        // The largest rate that a carrier may have at time t.
        std::function<double(double t)> max_rate_hz_s = [](double) { return INFINITY; };
        // May narrow a row's search at time t, or refuse it. `last_hz` is where the carrier was.
        std::function<bool(size_t row, double t, double last_hz, search_config&)> narrow = {};
    };
    using Reader = std::function<std::vector<cf>(size_t antenna, int64_t first, size_t n)>;

    // It begins with the band, from sample 0.
    explicit Acquirer(const Settings& settings);

    // Whether any dwell of the band fits the sample rate and the time.
    bool is_usable() const { return group(Scope::band).schedule.size() > 0; }
    void start(Scope scope, int64_t from);
    void stop(Scope scope);
    // Gives the course about which the other scopes look.
    void aim(const Motion& course) { d_course = course; }
    // The sample at which the next dwell ends.
    int64_t next_end() const;

    // Runs the next dwell that lies within samples [begin, end), or returns nothing if none is due.
    // With `final`, what is left at the end is searched too. `sparsity` stretches the time between
    // the band's dwells. Detections come best first.
    std::optional<std::vector<Detection>> next(const Reader& read, int64_t begin, int64_t end,
                                               bool final, double sparsity = 1);

    // The longest for which a strong carrier can go unnoticed.
    double revisit_s() const;
    double work_done() const { return d_work; }

private:
    struct Group {
        std::vector<size_t> rows;
        DwellSchedule schedule;
        int64_t started = 0;
    };

    const Group& group(Scope scope) const { return d_groups[size_t(scope)]; }
    size_t streams() const { return std::max<size_t>(d_settings.antennas, 1); }
    int64_t segment_length(const DwellShape& shape) const;
    search_config config_for(const DwellShape& shape, int segments, double t) const;
    double work_of(const ChirpSearch& search) const;
    std::vector<Detection> run(size_t row, const Reader& read, int64_t first, int64_t end);

    Settings d_settings;
    std::vector<Group> d_groups; // by scope
    Motion d_course;
    double d_work = 0;
};

} // namespace gr::deepspace
