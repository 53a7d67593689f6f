#include "array/anchor.h"

namespace gr::deepspace
{

double Anchor::update(std::vector<Reading> readings, double span_s)
{
    constexpr double most_windows = 60; // which gives an offset a memory of 30
    d_offsets.resize(readings.size());
    for (size_t i = 0; i < readings.size() && !d_reference; ++i)
        if (readings[i].weight > 0) {
            d_reference = i;
            d_offsets[i].emplace();
        }
    if (!d_reference)
        return d_freq_hz;

    drop_outliers(readings);
    average(readings);
    const Reading& reference = readings[*d_reference];
    for (size_t i = 0; i < readings.size(); ++i) {
        const Reading& own = readings[i];
        auto& offset = d_offsets[i];
        if (own.weight > 0 && !offset)
            offset = {own.freq_hz - d_freq_hz};
        if (own.weight > 0 && reference.weight > 0 && span_s > 0) {
            // Long windows overlap, and say less that is new. Each counts in proportion to its
            // number, so that an error while the loops pull in is soon forgotten.
            const double news = span_s / std::max(own.window_s, reference.window_s);
            offset->windows = std::min(offset->windows + news, most_windows);
            offset->hz += (own.freq_hz - reference.freq_hz - offset->hz) * 2 * news /
                          (offset->windows + news);
        }
    }
    average(readings);
    return d_freq_hz;
}

// A loop that has lost its carrier in a fade can run off by kilohertz before it is called unheard.
void Anchor::drop_outliers(std::vector<Reading>& readings) const
{
    constexpr double most_cycles = 2; // from the weighted median, in a window or at most 1 s
    std::vector<std::pair<double, double>> known; // frequencies and weights
    double weights = 0;
    for (size_t i = 0; i < readings.size(); ++i)
        if (readings[i].weight > 0 && d_offsets[i]) {
            known.emplace_back(readings[i].freq_hz - d_offsets[i]->hz, readings[i].weight);
            weights += readings[i].weight;
        }
    std::sort(known.begin(), known.end());
    double below = 0, median_hz = 0;
    for (size_t k = 0; k < known.size() && 2 * below < weights; below += known[k++].second)
        median_hz = known[k].first;
    for (size_t i = 0; i < readings.size(); ++i) {
        Reading& own = readings[i];
        if (d_offsets[i] &&
            std::abs(own.freq_hz - d_offsets[i]->hz - median_hz) * std::min(own.window_s, 1.0) >
                most_cycles)
            own.weight = 0;
    }
}

// Of the antennas whose offsets are known. With none, the frequency stays as it was.
void Anchor::average(const std::vector<Reading>& readings)
{
    double sum = 0, weights = 0;
    for (size_t i = 0; i < readings.size(); ++i)
        if (readings[i].weight > 0 && d_offsets[i]) {
            sum += readings[i].weight * (readings[i].freq_hz - d_offsets[i]->hz);
            weights += readings[i].weight;
        }
    d_freq_hz = weights > 0 ? sum / weights : d_freq_hz;
}

} // namespace gr::deepspace
