// Makes a radio's stream uniform in time and frequency, so that no later stage needs to care.
#pragma once

#include "dsp/filter.h"
#include "dsp/interpolator.h"

#include <gnuradio/deepspace/stream_faults.h>

#include <optional>

namespace gr::deepspace
{

class Timeline
{
public:
    // A component of `full_scale` or more counts as clipped; 0 turns the count off. `rate_tags` is
    // explained in <gnuradio/deepspace/timeline.h>.
    Timeline(double sample_rate, double full_scale, const std::string& rate_tags = "check");

    // These describe the next sample.
    void set_time(int64_t seconds, double fraction);
    // False if the tagged rate was found stale. What the old filter held is written to `out`.
    bool set_rate(double tagged_rate, std::vector<cf>& out);
    void set_centre(double centre_hz);

    // Takes the samples if they need no change, so that the caller can pass them on uncopied.
    bool passes(const cf* in, size_t n);

    // The three below write to an empty `out`.

    // Writes up to `most` of the zeros that stand for dropped samples; false if none are owed.
    bool fill_gap(size_t most, std::vector<cf>& out);
    void push(const cf* in, size_t n, std::vector<cf>& out);
    void finish(std::vector<cf>& out);

    const stream_faults& faults() const { return d_faults; }
    // Seconds from the radio's epoch to the first sample, once a time has been given.
    std::optional<std::pair<int64_t, double>> start() const { return d_start; }

private:
    void count_faults(std::vector<cf>& samples);
    void flush_filter(std::vector<cf>& out);
    void emit(std::vector<cf>& samples, std::vector<cf>& out);
    double elapsed_s() const { return d_rate_since_s + d_taken / d_actual_rate; }

    double d_sample_rate, d_actual_rate, d_full_scale;
    double d_rate_since_s = 0, d_clock_steps_s = 0, d_offset_hz = 0;
    int64_t d_taken = 0, d_owed = 0, d_zero_run = 0;
    std::optional<std::pair<int64_t, double>> d_start;
    std::optional<double> d_first_centre_hz;
    std::string d_rate_tags;
    std::optional<double> d_tag_scale; // the true rate over the tagged one
    std::optional<Decimator> d_anti_alias;
    std::optional<Resampler> d_resampler;
    stream_faults d_faults;
};

} // namespace gr::deepspace
