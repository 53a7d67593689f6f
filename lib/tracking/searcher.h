// The tracker's searches: over the band, and about the place where a carrier was lost.
#pragma once

#include "acquisition/chirp_search.h"
#include "acquisition/dwell_schedule.h"
#include "tracking/follower.h"

namespace gr::deepspace
{

class Searcher
{
public:
    enum class Purpose { tracking, long_integration };

    // `longest_s` bounds the time that one search may span.
    Searcher(const tracker_config& config, const Schedule& schedule, double longest_s,
             Purpose purpose);

    // Follows a change in the configured frequency window. A restart must come next.
    void plan();

    // Searches anew from this sample on, close to `last` as well if a carrier was lost there.
    void restart(int64_t from, const std::optional<Knot>& last);

    // Runs the next search that ends by sample `until`, or returns nothing if none is due. With
    // `final`, what is left at the end is searched too. `sparsity` stretches the time between them.
    std::optional<std::vector<Detection>> next(const View& view, int64_t until, bool final,
                                               double sparsity);

    // The longest for which a strong carrier can go unnoticed.
    double revisit_s() const;
    // The largest rate that a carrier may have at time t.
    double max_rate(double t) const;

private:
    enum class Centre { band, last_course, last_frequency };
    struct Search {
        double segment_s;
        int segments;
        double hop;         // in spans
        size_t detections;  // at most, from one search
        double margin_nats; // how far below the noise's own peak a detection may lie
        double rate, accel = 0;
        Centre centre = Centre::band;
        double half_width_hz = 0, expires_s = 0;
        const Stage* stage = nullptr;
    };
    // The searches after a loss have a budget of their own, which they need only for a while.
    struct Group {
        std::vector<Search> searches;
        DwellSchedule schedule;
    };

    std::vector<Search> paper_searches() const;
    static std::vector<Search> best_searches();
    static std::vector<Search> long_searches();
    Group group_of(const std::vector<Search>& searches, double budget) const;
    int64_t span(const Search& plan) const;
    std::optional<search_config> config_for(const Search& plan, int segments, double t) const;
    std::vector<Detection> run(const Search& plan, const View& view, int64_t first, int64_t end,
                               double& work) const;

    const tracker_config& d_config;
    const Schedule& d_schedule;
    double d_longest_s;
    Purpose d_purpose;
    double d_low_hz, d_high_hz;
    std::vector<Group> d_groups;
    std::optional<Knot> d_last;
    int64_t d_from = 0;
};

} // namespace gr::deepspace
