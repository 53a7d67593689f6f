#include "array/pilot.h"

namespace gr::deepspace
{
namespace
{

tracker_config starting_at(tracker_config config, double first_s)
{
    for (auto& [start_s, stage] : config.schedule)
        start_s -= first_s;
    return config;
}

} // namespace

Pilot::Pilot(const tracker_config& config, int64_t first, size_t chunk, double lag_s)
    : d_first(first), d_first_s(first / config.sample_rate), d_lag_s(lag_s),
      d_config(starting_at(config, d_first_s)), d_history(d_samples, config.sample_rate, chunk),
      d_channel(d_config, beam_method(), d_history, lag_s)
{
}

void Pilot::push(const std::vector<cf>& samples, bool final)
{
    d_samples.append(samples.data(), samples.size());
    d_channel.advance(samples.size(), final);
    while (d_history.end() - d_history.begin() > d_lag_s * d_config.sample_rate)
        d_history.drop_oldest();
    d_channel.path().forget_before(d_history.begin() / d_config.sample_rate);
}

std::vector<Line> Pilot::doubted() const
{
    const auto listed = d_history.lines();
    std::vector<Line> lines(listed.begin(), listed.end());
    if (d_channel.is_following() && !is_like_a_carrier())
        lines.push_back(*d_channel.held());
    for (Line& line : lines)
        line.motion.t += d_first_s;
    return lines;
}

Path Pilot::path(double t) const
{
    Knots knots = d_channel.preview(t - d_first_s).between(-INFINITY, INFINITY);
    for (Knot& knot : knots)
        knot.motion.t += d_first_s;
    return Path(knots);
}

} // namespace gr::deepspace
