// The part of ChirpSearch that adds several antennas' evidence.
#include "acquisition/chirp_search.h"

namespace gr::deepspace
{
namespace
{

// Adds to each of n totals the largest sum over the rows within `reach` cells either side.
DEEPSPACE_SIMD void add_best_sums(const float* rows, const int64_t* offsets, int count,
                                  int64_t reach, int64_t n, float* __restrict sums,
                                  float* __restrict totals)
{
    const int64_t width = n + 2 * reach;
    std::copy_n(rows + offsets[0], width, sums);
    for (int m = 1; m < count; ++m)
        for (int64_t i = 0; i < width; ++i)
            sums[i] += rows[offsets[m] + i];
    // Each pass doubles the span over which a cell is the largest.
    for (int64_t span = 1, step; span <= 2 * reach; span += step) {
        step = std::min(span, 2 * reach + 1 - span);
#pragma omp simd
        for (int64_t i = 0; i < width - step; ++i)
            sums[i] = sums[i + step] > sums[i] ? sums[i + step] : sums[i];
    }
    for (int64_t i = 0; i < n; ++i)
        totals[i] += sums[i];
}

DEEPSPACE_SIMD float largest(const float* values, int64_t n)
{
    float most = 0;
#pragma omp simd reduction(max : most)
    for (int64_t i = 0; i < n; ++i)
        most = values[i] > most ? values[i] : most;
    return most;
}

} // namespace

std::vector<ChirpSearch::JointLine>
ChirpSearch::joint_candidates(const std::vector<const cf*>& antennas, double spread_hz,
                              size_t count) const
{
    constexpr int64_t strip = 4 * tile; // its rows stay in the cache over all the rates
    const auto reach = int64_t(spread_hz / d_bin_hz + 0.25);
    const int segments = d_config.periodograms;
    std::vector<Band> bands;
    for (const cf* samples : antennas)
        bands.push_back(prepare(samples, {}));
    std::vector<const Band*> sounding;
    for (const Band& band : bands)
        if (band.whitening[0] > 0)
            sounding.push_back(&band);

    Fft fft(d_fft_size);
    std::vector<Rows> rows(sounding.size());
    std::vector<Cell> cells(tile_count());
    std::vector<float> sums(strip + 2 * reach), totals(strip);
    for (size_t chirp = 0; chirp < d_chirps && !sounding.empty(); ++chirp) {
        for (size_t a = 0; a < rows.size(); ++a)
            fill(*sounding[a], sounding[a]->samples, chirp, reach, fft, rows[a]);
        for (int64_t start = 0; start < d_bins; start += strip)
            for (size_t rate = rows[0].first; rate <= rows[0].last; ++rate) {
                const int64_t n = std::min(strip, d_bins - start);
                std::fill(totals.begin(), totals.end(), 0.f);
                for (const Rows& r : rows)
                    add_best_sums(&r.cells[start], &r.offsets[(rate - r.first) * segments],
                                  segments, reach, n, sums.data(), totals.data());
                for (int64_t i = 0; i < n; i += tile) {
                    Cell& best = cells[(start + i) / tile];
                    if (const float peak = largest(&totals[i], tile); peak > best.power) {
                        const auto at = std::find(totals.begin() + i, totals.end(), peak);
                        best = {peak, d_first_bin + start + (at - totals.begin()), fine_rate(rate)};
                    }
                }
            }
    }

    std::stable_sort(cells.begin(), cells.end(),
                     [](const Cell& a, const Cell& b) { return a.power > b.power; });
    std::vector<JointLine> lines;
    for (size_t i = 0; i < std::min(count, cells.size()) && cells[i].power > 0; ++i) {
        lines.push_back({{0, 0, cells[i].bin * d_bin_hz + d_centre_hz, cells[i].rate}, {}});
        for (const Band& band : bands)
            lines.back().noise_densities.push_back(
                band.whitening[0] > 0 ? noise_density(band, cells[i].bin) : 0);
    }
    return lines;
}

} // namespace gr::deepspace
