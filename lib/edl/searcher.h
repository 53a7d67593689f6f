// Decides which searches to run, and when, while no carrier is held.
#pragma once

#include "edl/chirp_search.h"
#include "edl/follower.h"

namespace gr::deepspace
{

class Searcher
{
public:
    // `longest_s` bounds the time that one search may span.
    Searcher(const tracker_config& config, const Schedule& schedule, double longest_s);

    // Searches anew from this sample on, close to `last` as well if a carrier was lost there.
    void restart(int64_t from, const std::optional<Knot>& last);

    // Runs the next search that ends by sample `until`, or returns nothing if none is due. With
    // `final`, what is left at the end is searched too. `laziness` stretches the time between them.
    std::optional<std::vector<Seed>> next(const View& view, int64_t until, bool final,
                                          double laziness);

    // The largest rate that a carrier may have at time t.
    double max_rate(double t) const;

private:
    enum class Centre { band, last_course, last_frequency };
    struct Rung {
        double segment_s;
        int segments;
        double hop;        // in spans
        size_t seeds;      // at most, from one search
        double doubt_nats; // how far below the noise's own peak a seed may lie
        double rate, accel = 0;
        Centre centre = Centre::band;
        double half_width_hz = 0, expires_s = 0;
        const Stage* stage = nullptr;
        int64_t end = 0; // of its next window
        bool spent = false;
    };

    std::vector<Rung> paper_rungs() const;
    static std::vector<Rung> best_rungs();
    int64_t span(const Rung& rung) const;
    std::vector<Seed> run(const Rung& rung, const View& view, int64_t first, int64_t end) const;

    const tracker_config& d_config;
    const Schedule& d_schedule;
    double d_low_hz, d_high_hz;
    std::vector<Rung> d_rungs;
    std::optional<Knot> d_last;
    int64_t d_from = 0;
};

} // namespace gr::deepspace
