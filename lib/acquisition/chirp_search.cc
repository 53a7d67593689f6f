#include "acquisition/chirp_search.h"

#include "acquisition/lines.h"
#include "dsp/filter.h"
#include "dsp/noise_floor.h"
#include "dsp/parallel.h"
#include "dsp/statistics.h"

#include <volk/volk.h>

namespace gr::deepspace
{
namespace
{

constexpr double most_samples = 1 << 25, most_sums = 2e12;

// The largest of `tile` sums over the rows, which start at rows + offsets[m].
template <int64_t tile>
DEEPSPACE_SIMD float tile_peak(const float* rows, const int64_t* offsets, int count)
{
    using Lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
    constexpr int vectors = tile / 16; // in each half of the tile
    Lanes peak = {};
    for (const float* half : {rows, rows + tile / 2}) {
        Lanes sums[vectors] = {};
        for (int m = 0; m < count; ++m) {
            const auto* row = reinterpret_cast<const Lanes*>(half + offsets[m]);
#pragma GCC unroll 8
            for (int i = 0; i < vectors; ++i)
                sums[i] += row[i];
        }
#pragma GCC unroll 8
        for (int i = 0; i < vectors; ++i)
            peak = sums[i] > peak ? sums[i] : peak;
    }
    return std::max({peak[0], peak[1], peak[2], peak[3], peak[4], peak[5], peak[6], peak[7]});
}

DEEPSPACE_SIMD void interleave(const float* even, const float* odd, const float* weights, size_t n,
                               float* out)
{
    for (size_t i = 0; i < n; ++i) {
        out[2 * i] = even[i] * weights[2 * i];
        out[2 * i + 1] = odd[i] * weights[2 * i + 1];
    }
}

// Copies n values of a circular array, starting anywhere.
void copy_round(const std::vector<float>& circle, int64_t first, int64_t n, float* out)
{
    const auto size = int64_t(circle.size());
    for (first = modulo(first, size); n > 0; first = 0) {
        const int64_t count = std::min(n, size - first);
        out = std::copy_n(circle.begin() + first, count, out);
        n -= count;
    }
}

} // namespace

std::pair<double, double> frequency_window(double sample_rate, std::optional<double> min_hz,
                                           std::optional<double> max_hz)
{
    const double edge = positive("sample_rate", sample_rate) / 2;
    const double low = min_hz.value_or(-edge), high = max_hz.value_or(edge);
    require(low < edge && high > -edge, "the frequency window lies outside the band, which is +/-",
            edge, " Hz");
    require(low < high, "the lowest frequency (", low, " Hz) must be below the highest (", high,
            " Hz)");
    return {std::max(low, -edge), std::min(high, edge)};
}

ChirpSearch::ChirpSearch(const search_config& c) : d_config(c)
{
    const auto [low, high] = frequency_window(c.sample_rate, c.min_freq_hz, c.max_freq_hz);
    within("resolution_hz", positive("resolution_hz", c.resolution_hz), 0, c.sample_rate / 8);
    within("periodograms", c.periodograms, 1, 10000);
    within("max_rate_hz_s", c.max_rate_hz_s, 0, 1e9);
    within("rate_step_hz_s", c.rate_step_hz_s, 0, 1e9);
    within("max_accel_hz_s2", c.max_accel_hz_s2, 0, 1e6);
    within("false_alarm", c.false_alarm, 1e-30, 1);
    within("threads", c.threads, 0, 256);
    const double span_s = c.periodograms / c.resolution_hz;
    require(span_s * c.sample_rate <= most_samples, "the search needs ", span_s * c.sample_rate,
            " samples at once and the limit is ", most_samples,
            ": use a coarser resolution or fewer periodograms");

    // A narrow window is decimated, keeping room for the sweep and for a noise estimate.
    const auto length = size_t(std::llround(c.sample_rate / c.resolution_hz));
    const double sweep = c.max_rate_hz_s * span_s + c.max_accel_hz_s2 * square(span_s) / 4;
    const double needed = std::max(1.7 * (high - low + sweep),
                                   std::max(64.0, 600.0 / c.periodograms) * c.resolution_hz);
    d_decimation = c.sample_rate >= 3 * needed ? size_t(c.sample_rate / needed) : 1;
    d_rate = c.sample_rate / d_decimation;
    d_length = length / d_decimation;
    d_fft_size = fast_fft_size(d_length);
    d_bin_hz = d_rate / (2 * d_fft_size); // half bins cut the worst scalloping from 3.9 to 0.9 dB
    d_centre_hz = d_decimation > 1 ? (low + high) / 2 : 0;
    d_first_bin = std::llround((low - d_centre_hz) / d_bin_hz);
    d_bins = std::min<int64_t>(2 * d_fft_size, std::llround((high - low) / d_bin_hz) + 1);

    // Over this step the first and last periodograms move by a quarter of a bin.
    const double resolvable = c.resolution_hz / 2 / span_s;
    d_rate_step = std::max(c.rate_step_hz_s, resolvable);
    const double steps = std::ceil(c.max_rate_hz_s / d_rate_step - 1e-9);
    const double accel_step = 6 * c.resolution_hz / square(span_s);
    const double accel_steps = std::ceil(c.max_accel_hz_s2 / accel_step - 0.5);
    const double sums = (2 * steps + 1) * (2 * accel_steps + 1) * d_bins * c.periodograms;
    require(sums <= most_sums && steps < 1e7, "the search needs ", sums, " sums and the limit is ",
            most_sums, ": narrow the rate or frequency range, or use a coarser resolution");
    d_rates = size_t(2 * steps + 1);
    for (double k = -accel_steps; k <= accel_steps; ++k)
        d_accels.push_back(k * accel_step);
    // A rate error of 1.5 / segment^2 costs at most 0.5 dB within one FFT.
    const double chirp_step = 3 * square(c.resolution_hz);
    d_chirps = std::min(d_rates, size_t(std::ceil(d_rates * d_rate_step / chirp_step)));

    // The half bins and fine rates overlap; the factor is fitted to searches of noise.
    d_log_cells = std::log(0.85 * d_bins * d_rates * d_accels.size());
    // Rates differ only as far as they part by a cell over the search.
    const double apart =
        std::min(1.0, 0.85 * d_rate_step * c.periodograms / square(c.resolution_hz));
    const double log_chances = d_log_cells + std::log((1 + (d_rates - 1) * apart) / d_rates);
    d_threshold = c.false_alarm < 1
                      ? threshold_for(log_chances - std::log(-std::log1p(-c.false_alarm)),
                                      c.periodograms) // Eq. 8d
                      : 0;
}

std::pair<size_t, size_t> ChirpSearch::transforms() const
{
    return {(2 * d_chirps * d_accels.size() + 1) * d_config.periodograms, d_fft_size};
}

double ChirpSearch::work() const
{
    // Measured against one point of an FFT.
    constexpr double a_sum = 0.008, a_sample_read = 0.3, a_noise_cell = 1;
    const auto [count, size] = transforms();
    return double(count) * size + a_sample_read * samples_needed() +
           d_config.periodograms *
               (a_noise_cell * size + a_sum * d_rates * d_accels.size() * d_bins);
}

ChirpSearch::Band ChirpSearch::prepare(const cf* samples, const Motion& centre) const
{
    Band band{{}, samples, {}, centre};
    band.centre.freq += d_centre_hz;
    if (d_decimation > 1 || centre.freq != 0 || centre.rate != 0 || centre.accel != 0) {
        Decimator decimator(d_decimation, 0.3 / d_decimation, 60);
        std::vector<cf> piece(1 << 14);
        for (size_t i = 0; i < samples_needed(); i += piece.size()) {
            const size_t n = std::min(piece.size(), samples_needed() - i);
            derotate(samples + i, piece.data(), n, band.centre,
                     start_s() + i / d_config.sample_rate, d_config.sample_rate);
            decimator.push(piece.data(), n, band.own);
        }
        decimator.finish(band.own);
        band.samples = band.own.data();
    }

    const size_t segments = d_config.periodograms, size = d_fft_size;
    Fft fft(size);
    Aligned<float> powers(size * segments);
    size_t heard = 0; // a silent stretch says nothing about the noise
    for (size_t m = 0; m < segments; ++m) {
        const cf* segment = band.samples + m * d_length;
        if (segment[0] == cf() && segment[d_length / 2] == cf() && segment[d_length - 1] == cf() &&
            std::count(segment, segment + d_length, cf()) > int64_t(0.9 * d_length))
            continue;
        std::copy_n(segment, d_length, fft.in.begin());
        fft.run();
        for (size_t k = 0; k < size; ++k)
            powers[k * segments + heard] = std::norm(fft.out[k]);
        ++heard;
    }
    band.whitening.resize(2 * size);
    if (heard == 0)
        return band;
    for (size_t k = 1; k < size && heard < segments; ++k)
        std::copy_n(&powers[k * segments], heard, &powers[k * heard]);
    auto floor = noise_floor(powers.data(), size, heard);
    if (d_decimation > 1) { // the window is narrow: one level, from the filter's pass band
        const size_t half = size * 0.3;
        std::copy_n(&powers[(size - half) * heard], half * heard, &powers[half * heard]);
        const float level = noise_mean(powers.data(), 2 * half * heard);
        for (size_t k = 0; k < size; ++k)
            floor[k] = size < 1024 ? std::max(level, 1e-34f) : std::max(floor[k], level / 2);
    }
    for (size_t k = 0; k < 2 * size; ++k)
        band.whitening[k] = 1 / floor[k / 2];
    return band;
}

void ChirpSearch::fill(const Band& band, const cf* samples, size_t chirp, int64_t margin, Fft& fft,
                       Rows& rows) const
{
    const int segments = d_config.periodograms;
    const size_t first = chirp * d_rates / d_chirps, last = (chirp + 1) * d_rates / d_chirps - 1;
    const auto shift = [&](size_t rate, int m) {
        return std::llround(fine_rate(rate) * (m - (segments - 1) / 2.0) * segment_s() / d_bin_hz);
    };
    const int64_t width =
        tile_count() * tile + 2 * margin + std::abs(shift(last, 0) - shift(first, 0)) + 2;
    rows.first = first, rows.last = last;
    if (size_t(width * segments) > rows.cells.capacity()) // or old and new would be held at once
        rows.cells = Aligned<float>();
    rows.cells.resize(width * segments);
    rows.offsets.resize((last - first + 1) * segments);

    Aligned<cf> waves[2];
    Aligned<float> powers[2];
    for (int half = 0; half < 2; ++half) {
        waves[half].resize(d_length);
        powers[half].resize(d_fft_size);
        const Motion wave{0, 0, half * d_bin_hz, (fine_rate(first) + fine_rate(last)) / 2};
        oscillate(waves[half].data(), d_length, -wave, -(d_length - 1.0) / 2 / d_rate, d_rate);
    }
    std::vector<float> spectrum(2 * d_fft_size);
    for (int m = 0; m < segments; ++m) {
        for (int half = 0; half < 2; ++half) {
            volk_32fc_x2_multiply_32fc(fft.in.data(), samples + m * d_length, waves[half].data(),
                                       d_length);
            fft.run();
            volk_32fc_magnitude_squared_32f(powers[half].data(), fft.out.data(), d_fft_size);
        }
        interleave(powers[0].data(), powers[1].data(), band.whitening.data(), d_fft_size,
                   spectrum.data());
        const int64_t least = std::min(shift(first, m), shift(last, m));
        copy_round(spectrum, d_first_bin - margin + least, width, &rows.cells[m * width]);
        for (size_t rate = first; rate <= last; ++rate)
            rows.offsets[(rate - first) * segments + m] = m * width + shift(rate, m) - least;
    }
}

void ChirpSearch::scan_rows(const Rows& rows, double accel, std::vector<Cell>& tiles) const
{
    const int segments = d_config.periodograms;
    const size_t first = rows.first, last = rows.last;
    const auto& offsets = rows.offsets;
    for (size_t t = 0; t < tiles.size(); ++t) {
        const float* base = &rows.cells[t * tile];
        const int64_t valid = std::min<int64_t>(tile, d_bins - t * tile);
        float bar = tiles[t].power;
        const auto inspect = [&](size_t rate) {
            for (int64_t i = 0; i < valid; ++i) {
                float sum = 0;
                for (int m = 0; m < segments; ++m)
                    sum += base[offsets[(rate - first) * segments + m] + i];
                if (sum > tiles[t].power)
                    tiles[t] = {sum, d_first_bin + int64_t(t) * tile + i, fine_rate(rate), accel};
            }
        };
        size_t best = last + 1;
        for (size_t rate = first; rate <= last; ++rate) {
            const float peak = tile_peak<tile>(base, &offsets[(rate - first) * segments], segments);
            if (peak > bar && valid < tile) // the peak may lie beyond the window
                inspect(rate), bar = tiles[t].power;
            else if (peak > bar)
                bar = peak, best = rate;
        }
        if (best <= last)
            inspect(best);
    }
}

std::vector<ChirpSearch::Cell> ChirpSearch::scan(const Band& band) const
{
    if (band.whitening[0] == 0) // silence
        return {};
    const size_t jobs = d_chirps * d_accels.size(), n = d_length * d_config.periodograms;
    const size_t workers = jobs * n < 100000 ? 1 : std::min(jobs, thread_count(d_config.threads));
    std::vector<std::vector<Cell>> found(workers, std::vector<Cell>(tile_count()));
    in_parallel(workers, [&](size_t worker) {
        Fft fft(d_fft_size);
        Rows rows;
        std::vector<cf> straightened;
        double straightened_for = 0;
        for (size_t job = worker * jobs / workers; job < (worker + 1) * jobs / workers; ++job) {
            const double accel = d_accels[job / d_chirps];
            if (accel != 0 && accel != straightened_for) {
                straightened.resize(n);
                derotate(band.samples, straightened.data(), n, {0, 0, 0, 0, accel}, start_s(),
                         d_rate);
                straightened_for = accel;
            }
            fill(band, accel != 0 ? straightened.data() : band.samples, job % d_chirps, 0, fft,
                 rows);
            scan_rows(rows, accel, found[worker]);
        }
    });
    for (size_t worker = 1; worker < workers; ++worker)
        for (size_t t = 0; t < found[0].size(); ++t)
            if (found[worker][t].power > found[0][t].power)
                found[0][t] = found[worker][t];
    return found[0];
}

double ChirpSearch::noise_density(const Band& band, int64_t bin) const
{
    return 1 / (double(band.whitening[modulo(bin, 2 * d_fft_size)]) * d_length * d_rate);
}

double ChirpSearch::cn0_dbhz(double power) const
{
    return to_db(std::max(power / d_config.periodograms - 1, 1e-3) / segment_s());
}

acquisition ChirpSearch::refine(const Band& band, const Cell& cell) const
{
    const Motion start{0, 0, cell.bin * d_bin_hz, cell.rate, cell.accel};
    const auto [motion, power] = climb_line(band.samples, d_length, d_config.periodograms, d_rate,
                                            start, d_rates > 1 ? d_rate_step : 0);
    const double whitening = band.whitening[modulo(cell.bin, 2 * d_fft_size)];
    acquisition line;
    line.freq_hz = motion.freq + band.centre.freq;
    line.rate_hz_s = motion.rate + band.centre.rate;
    line.accel_hz_s2 = motion.accel + band.centre.accel;
    line.power = power * whitening;
    line.noise_density = noise_density(band, cell.bin);
    line.cn0_dbhz = cn0_dbhz(line.power);
    line.detected = cell.power > d_threshold;
    return line;
}

std::vector<acquisition> ChirpSearch::best_lines(const Band& band, size_t count,
                                                 double least_nats) const
{
    // Lines that are beyond doubt rank by strength, the rest by how far they clear the noise.
    const double certain = threshold_for(d_log_cells + 12, d_config.periodograms);
    const double least = threshold_for(least_nats, d_config.periodograms);
    const auto rank = [&](const Cell& cell) {
        return cell.power > certain
                   ? std::pair(1, cell.power / band.whitening[modulo(cell.bin, 2 * d_fft_size)])
                   : std::pair(0, cell.power);
    };
    auto cells = scan(band);
    cells.erase(std::remove_if(cells.begin(), cells.end(),
                               [&](const Cell& cell) { return !(cell.power > least); }),
                cells.end());
    std::stable_sort(cells.begin(), cells.end(),
                     [&](const Cell& a, const Cell& b) { return rank(a) > rank(b); });

    std::vector<acquisition> lines;
    for (size_t i = 0; i < std::min(count, cells.size()); ++i)
        lines.push_back(refine(band, cells[i]));
    if (!lines.empty() && cells[0].power <= certain)
        std::stable_sort(lines.begin(), lines.end(),
                         [](const auto& a, const auto& b) { return a.power > b.power; });
    return lines;
}

std::vector<acquisition> ChirpSearch::candidates(const cf* samples, size_t count, double least_nats,
                                                 const Motion& centre) const
{
    return best_lines(prepare(samples, centre), count, least_nats);
}

// A line this far over the threshold fills its own reference cells, since its rate is rough.
constexpr double self_noise_margin = 3;

std::vector<acquisition> ChirpSearch::detections(const cf* samples, size_t count, double least_nats,
                                                 const Motion& centre) const
{
    const Band band = prepare(samples, centre);
    const int segments = d_config.periodograms;
    std::vector<acquisition> lines;
    for (acquisition line : best_lines(band, count, least_nats)) {
        const Motion motion =
            Motion{0, 0, line.freq_hz, line.rate_hz_s, line.accel_hz_s2} + -band.centre;
        const NoiseLevel beside = noise_along(band.samples, d_length, segments, d_rate, motion);
        if (beside.density > line.noise_density &&
            beside.differs_from({line.noise_density, floor_cells})) {
            const double density = beside.at_most();
            const double power = line.power * line.noise_density / density;
            const double threshold = threshold_for(least_nats, segments);
            if (power < threshold)
                continue;
            if (power < self_noise_margin * threshold) {
                line.power = power;
                line.noise_density = density;
                line.cn0_dbhz = cn0_dbhz(power);
            }
        }
        lines.push_back(line);
    }
    return lines;
}

// A strong chirp raises the floor about itself, so its C/N0 is stated against the floor further
// off.
acquisition ChirpSearch::against_neighbours(const Band& band, acquisition line) const
{
    const int64_t bin = std::llround((line.freq_hz - band.centre.freq) / d_bin_hz);
    const auto at = [&](int64_t step) {
        return band.whitening[modulo(bin + step, 2 * d_fft_size)];
    };
    const int64_t far = 8 * std::max(64, 1024 / d_config.periodograms);
    const double lower = std::max(at(0), std::min(at(-far), at(far))) / at(0);
    if (lower < 4 && d_decimation == 1) // more is the shape of the spectrum, not the line's doing
        line.cn0_dbhz += to_db(lower), line.noise_density /= lower;
    if (from_db(line.cn0_dbhz) * segment_s() > 300) { // its own skirts reach further still
        const Motion motion{0, 0, line.freq_hz - band.centre.freq, line.rate_hz_s,
                            line.accel_hz_s2};
        const double close =
            noise_along(band.samples, d_length, d_config.periodograms, d_rate, motion).density;
        if (close > 0 && close < 0.7 * line.noise_density)
            line.cn0_dbhz += to_db(line.noise_density / close), line.noise_density = close;
    }
    return line;
}

acquisition ChirpSearch::acquire(const cf* samples) const
{
    const Band band = prepare(samples, {});
    const auto lines = best_lines(band, 4, 0);
    if (lines.empty())
        return {0, 0, 0, -std::numeric_limits<double>::infinity()}; // silence
    const acquisition& line = lines[0];
    if (!d_config.use_symmetry)
        return against_neighbours(band, line);

    const Motion motion{0, 0, line.freq_hz - d_centre_hz, line.rate_hz_s, line.accel_hz_s2};
    std::vector<cf> still(d_length * d_config.periodograms);
    derotate(band.samples, still.data(), still.size(), motion, start_s(), d_rate);
    const Comb comb(still, d_length, d_rate);
    const double offset = comb.carrier(d_first_bin * d_bin_hz - motion.freq,
                                       (d_first_bin + d_bins) * d_bin_hz - motion.freq, false)
                              .offset_hz;
    if (offset == 0)
        return against_neighbours(band, line);
    auto carrier = refine(
        band, {0, std::llround((motion.freq + offset) / d_bin_hz), motion.rate, motion.accel});
    carrier.detected = line.detected;
    return against_neighbours(band, carrier);
}

} // namespace gr::deepspace
