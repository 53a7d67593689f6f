// The recent past of a stream without its interfering lines, readable in either direction of time.
#pragma once

#include "dsp/history.h"
#include "frontend/line_list.h"
#include "tracking/path.h"

#include <map>
#include <memory>

namespace gr::deepspace
{

// It is taken in chunks of equal size; only the last may be shorter. The listed lines are measured
// once in each chunk and subtracted on reading, so a line can be taken off the list again.
class CleanedHistory
{
public:
    CleanedHistory(History<cf>& samples, double sample_rate, size_t chunk);

    int64_t begin() const { return d_samples.begin(); }
    int64_t end() const { return d_end; }
    double chunk_s() const { return chunk / sample_rate; }
    // Takes the next chunk. The lines keep clear of the `carrier`, if one is known.
    void take(size_t n, const std::optional<Line>& carrier);
    void drop_oldest();

    // Lists a line that was fitted over `span_s`, and follows it through all that is held.
    // `carrier` gives the carrier at any time, where it is known.
    void list(const Line& line, double span_s,
              const std::function<std::optional<Line>(double)>& carrier);
    void unlist(double listed_hz);
    std::vector<ListedLine> lines() const { return d_lines.lines(); }
    // The lines that are subtracted between two times, as measured in each chunk.
    std::vector<ListedLine> subtracted(double from_s, double to_s) const;

    // What is not held reads as zero.
    void read(int64_t first, size_t n, cf* out) const;

    const double sample_rate;
    const size_t chunk;

private:
    void measure(LineList& lines, size_t index, const std::optional<Line>& carrier);

    History<cf>& d_samples;
    LineList d_lines;
    std::deque<std::vector<ListedLine>> d_subtracted; // by chunk
    int64_t d_end = 0;
};

// The history as a follower sees it. Backwards, index and time are negated and the samples
// conjugated, which leaves every frequency as it was, so one follower serves both directions.
struct View {
    const CleanedHistory* history;
    bool backwards = false;

    // A line that is taken out as well, along its track, so that others can be seen beside it.
    struct Removed {
        Path path;
        std::map<int64_t, cd> amplitudes; // by a chunk's first sample, measured when first needed
    };
    std::shared_ptr<Removed> removed = {};

    View without(const Path& path) const;
    double sample_rate() const { return history->sample_rate; }
    std::vector<cf> read(int64_t first, size_t n) const;

private:
    cd removed_amplitude(int64_t chunk_first) const;
};

} // namespace gr::deepspace
