#include "estimation/rate_ladder.h"

#include "dsp/oscillator.h"
#include "dsp/parallel.h"
#include "dsp/statistics.h"
#include "estimation/ssme.h"

#include <array>

namespace gr::deepspace
{
namespace
{

constexpr size_t finest_period = 8; // up to here, timings between the fine samples are tried too

// For each m < n: with halves a = x[m] and b = x[m + half], adds |a + b|^2 and |a - b|^2.
DEEPSPACE_SIMD void add_powers(const cf* x, size_t half, size_t n, float* plus, float* minus)
{
    const auto *a = reinterpret_cast<const float*>(x), *b = a + 2 * half;
#pragma omp simd
    for (size_t i = 0; i < 2 * n; ++i) {
        plus[i] += (a[i] + b[i]) * (a[i] + b[i]);
        minus[i] += (a[i] - b[i]) * (a[i] - b[i]);
    }
}

// The same for the products of those sums with their neighbours at m + 1.
DEEPSPACE_SIMD void add_crosses(const cf* x, size_t half, size_t n, float* plus, float* minus)
{
    const auto *a = reinterpret_cast<const float*>(x), *b = a + 2 * half;
#pragma omp simd
    for (size_t i = 0; i < 2 * n; ++i) {
        plus[i] += (a[i] + b[i]) * (a[i + 2] + b[i + 2]);
        minus[i] += (a[i] - b[i]) * (a[i + 2] - b[i + 2]);
    }
}

DEEPSPACE_SIMD void lengthen(std::vector<cf>& sums, size_t half, size_t base)
{
    const size_t n = sums.size() - std::min(sums.size(), (base - 1) * half);
    auto* x = reinterpret_cast<float*>(sums.data());
    float piece[512];
    for (size_t first = 0; first < 2 * n; first += 512) {
        const size_t count = std::min<size_t>(512, 2 * n - first);
        std::copy_n(x + first, count, piece);
        for (size_t b = 1; b < base; ++b)
            for (size_t i = 0; i < count; ++i)
                piece[i] += x[first + 2 * b * half + i];
        std::copy_n(piece, count, x + first);
    }
    sums.resize(n);
}

// Sums what `add` gives for m < n, by m modulo the period.
template <class Add>
std::array<std::vector<double>, 2> folded(const cf* x, size_t period, size_t n, Add add)
{
    const size_t width = period * (1 + 255 / period);
    std::vector<float> parts[2] = {std::vector<float>(2 * width), std::vector<float>(2 * width)};
    for (size_t first = 0; first < n; first += width)
        add(x + first, period / 2, std::min(width, n - first), parts[0].data(), parts[1].data());
    std::array<std::vector<double>, 2> sums;
    for (int pulse : {0, 1}) {
        sums[pulse].resize(period);
        for (size_t first = 0; first < width; first += period)
            for (size_t m = 0; m < period; ++m)
                sums[pulse][m] += parts[pulse][2 * (first + m)] + parts[pulse][2 * (first + m) + 1];
    }
    return sums;
}

void accumulate(std::vector<double>& sum, const std::vector<double>& more)
{
    sum.resize(std::max(sum.size(), more.size()));
    for (size_t i = 0; i < more.size(); ++i)
        sum[i] += more[i];
}

} // namespace

RateLadder::RateLadder(const ladder_config& c) : d_config(c)
{
    within("rate_base", c.rate_base, 2, 100);
    within("max_power", c.max_power, 0, 30);
    within("block_symbols", c.block_symbols, 2, 1e6);
    require(c.method == "best" || c.method == "glrt" || c.method == "stepwise", "unknown method '",
            c.method, "': use best, glrt or stepwise");
    require(c.pulse == "nrz" || c.pulse == "manchester" || c.pulse == "auto", "unknown pulse '",
            c.pulse, "': use nrz, manchester or auto");
    const double highest = positive("base_rate", c.base_rate) * std::pow(c.rate_base, c.max_power);
    const double each = positive("sample_rate", c.sample_rate) / highest + 1e-9;
    require(each >= 2, "the highest rate, ", highest, ", needs a sample rate of twice that, not ",
            c.sample_rate);
    require(c.timing_steps == 1 ||
                (c.timing_steps % 2 == 0 && c.timing_steps >= 0 && c.timing_steps <= each),
            "timing_steps must be 1, or even and at most ", int(each), ", not ", c.timing_steps);
    d_steps = c.timing_steps > 1   ? c.timing_steps
              : c.method == "best" ? size_t(std::min(each / 2, 4.0)) * 2
                                   : 2;
    d_cell = c.sample_rate / highest / d_steps;
    require(d_steps * highest / c.base_rate * c.block_symbols <= 1 << 24,
            "a block of this ladder is over the limit of ", 1 << 24, " samples");
    if (c.pulse != "manchester")
        d_pulses.push_back(0);
    if (c.pulse != "nrz")
        d_pulses.push_back(1);
}

size_t RateLadder::period(size_t level) const
{
    return d_steps * size_t(std::llround(std::pow(d_config.rate_base, level)));
}

// Fig. 4. Each input sample goes whole to one fine sample, so that the noise stays white.
std::vector<cf> RateLadder::fine_samples(const cf* samples, size_t first, size_t count,
                                         cf offset) const
{
    if (d_cell == 1 && offset == cf())
        return {samples + first, samples + first + count};
    std::vector<cf> fine(count);
    for (size_t m = 0; m < count; ++m) {
        const auto from = size_t((first + m) * d_cell + 0.5),
                   to = size_t((first + m + 1) * d_cell + 0.5);
        for (size_t i = from; i < to; ++i)
            fine[m] += samples[i] - offset;
        fine[m] /= std::sqrt(float(std::max<size_t>(to - from, 1)));
    }
    return fine;
}

// The mean, if it is more than chance gives. It would pass for symbols at the lowest rate.
cf RateLadder::dc_offset(const cf* samples, size_t n) const
{
    const size_t length = std::max<size_t>(longest_symbol(), n / 256);
    std::vector<cf> sums(n / length);
    integrate_and_dump(samples, length, sums.size(), sums.data());
    cd mean;
    double variance = 0;
    for (cf sum : sums)
        mean += cd(sum) / double(sums.size());
    for (cf sum : sums)
        variance += std::norm(cd(sum) - mean) / sums.size();
    const bool clear = sums.size() >= 32 && std::norm(mean) * sums.size() > 36 * variance;
    return clear ? cf(mean / double(length)) : cf();
}

void RateLadder::Tallies::add(const Tallies& other)
{
    energy += other.energy, cells += other.cells;
    for (int pulse : {0, 1})
        for (size_t level = 0; level < other.by_level[pulse].size(); ++level)
            for (auto field : {&Tally::mean_snr, &Tally::energy, &Tally::cross, &Tally::count})
                accumulate(by_level[pulse][level].*field, other.by_level[pulse][level].*field);
}

// Takes the symbols that start in the first `length` fine samples.
void RateLadder::tally_block(std::vector<cf> sums, size_t length, size_t blocks, Tallies& out) const
{
    for (size_t m = 0; m < length; ++m)
        out.energy += std::norm(sums[m]);
    out.cells += length;
    lengthen(sums, 1, d_steps / 2);
    for (size_t level = 0; level <= size_t(d_config.max_power); ++level) {
        const size_t p = period(level), half = p / 2;
        const size_t n = std::min(length, sums.size() - std::min(sums.size(), half + 1));
        const auto powers = folded(sums.data(), p, n, add_powers);
        const auto crosses = p <= finest_period ? folded(sums.data(), p, n, add_crosses)
                                                : std::array<std::vector<double>, 2>();
        for (size_t pulse : d_pulses) {
            Tally& tally = out.by_level[pulse][level];
            accumulate(tally.energy, powers[pulse]);
            accumulate(tally.cross, crosses[pulse]);
            tally.mean_snr.resize(p), tally.count.resize(p);
            for (size_t m = 0; m < p; ++m) {
                const double signal = powers[pulse][m], noise = powers[1 - pulse][m];
                tally.mean_snr[m] += (signal - noise) / (noise + 1e-9 * signal + 1e-60) / blocks;
                tally.count[m] += n / p + (m < n % p);
            }
        }
        lengthen(sums, half, d_config.rate_base);
    }
}

// The locally best test for weak Gaussian symbols: how much more energy the symbol sums hold than
// their share, in standard deviations. It is the sample covariance's correlation with the one that
// the hypothesis implies, so the true hypothesis wins on average at any Es/N0, provided that it is
// among those tried. For that, symbols that straddle samples are tried too.
RateLadder::Choice RateLadder::likeliest(const Tallies& all, size_t level, size_t pulse) const
{
    const Tally& tally = all.by_level[pulse][level];
    const size_t p = period(level);
    const bool blind = d_config.timing_steps == 1;
    const size_t between = blind || p > finest_period ? 1 : 4, timings = blind ? 1 : p * between;
    const double power = all.energy / all.cells + 1e-60;
    std::vector<double> z(timings);
    for (size_t i = 0; i < timings; ++i) {
        const size_t m = i / between, next = (m + 1) % p;
        const double u = double(i % between) / between, shared = u * (1 - u);
        const auto mean = [&](const std::vector<double>& sums, size_t at) {
            return sums[at] / std::max(tally.count[at], 1.0);
        };
        const double energy = square(1 - u) * mean(tally.energy, m) +
                              square(u) * mean(tally.energy, next) +
                              (u > 0 ? 2 * shared * mean(tally.cross, m) : 0);
        const double own = p - (pulse ? 6 : 2) * shared; // the template's energy
        const double spread =
            (square(own) * (1 - 1.0 / p) + 2 * square(shared)) * (1 + d_config.real);
        z[i] = (energy / power - own) * std::sqrt(tally.count[m] / spread);
    }
    const size_t top = std::max_element(z.begin(), z.end()) - z.begin();
    const double offset =
        parabola_peak(z[(top + timings - 1) % timings], z[top], z[(top + 1) % timings]);
    Choice choice{level, pulse, blind ? 0 : (top + offset) / timings, z[top], -1e300};
    for (double value : z)
        choice.weight = log_add(choice.weight, value * std::abs(value) / 2 - std::log(timings));
    return choice;
}

// Noise of any colour, or a carrier, gives the same energy at every timing. Symbols do not.
bool RateLadder::holds_symbols(const Tallies& all, const Choice& choice) const
{
    if (d_config.timing_steps == 1)
        return choice.score > 5;
    const Tally& tally = all.by_level[choice.pulse][choice.level];
    std::vector<double> energies(tally.energy.size());
    for (size_t m = 0; m < energies.size(); ++m)
        energies[m] = tally.energy[m] / std::max(tally.count[m], 1.0);
    const auto [least, most] = std::minmax_element(energies.begin(), energies.end());
    const double deviation =
        (*least + *most) / 2 * std::sqrt((1 + d_config.real) / tally.count[0]) + 1e-60;
    const double power = all.energy / all.cells;
    // Fine samples of unequal lengths make the energy of correlated noise uneven by themselves.
    const double ragged =
        d_cell != std::floor(d_cell) ? 0.03 * std::abs(*most - energies.size() * power) : 0;
    if (*most - *least - ragged > (choice.score > 5 ? 4 : 7) * deviation)
        return true;
    if (energies.size() > 2 || choice.score < 7)
        return false;
    // With two timings, the edges may lie midway between them. Symbols then correlate neighbouring
    // fine samples and no others, which few filters do.
    const double sign = choice.pulse ? -1 : 1;
    const double energy = (*least + *most) / 2, near = energy / 2 - power;
    const double cross = (tally.cross[0] + tally.cross[1]) / (tally.count[0] + tally.count[1]);
    const double far = sign * cross - energy + power;
    return near > 0.03 * power && near < power / 2 + deviation &&
           std::abs(far) < 0.02 * near + deviation;
}

RateLadder::Choice RateLadder::by_the_paper(const Tallies& all) const
{
    Choice best;
    for (size_t pulse : d_pulses) {
        Choice kept;
        for (size_t level = 0; level <= size_t(d_config.max_power); ++level) {
            const auto& snr = all.by_level[pulse][level].mean_snr;
            const auto top = std::max_element(
                snr.begin(), d_config.timing_steps == 1 ? snr.begin() + 1 : snr.end());
            if (*top >= kept.score)
                kept = {level, pulse, double(top - snr.begin()) / snr.size(), *top};
            else if (d_config.method == "stepwise")
                break;
        }
        best = kept.score > best.score ? kept : best;
    }
    return best;
}

double RateLadder::refined_esn0(const cf* samples, size_t n, const Choice& choice) const
{
    SplitSymbols ssme{period(choice.level) * d_cell, false, 0, choice.pulse == 1};
    const double edge = (choice.timing - std::floor(choice.timing)) * ssme.samples_per_symbol;
    const auto count = size_t((n - edge - 1) / ssme.samples_per_symbol);
    const double rough = ssme.esn0(samples, edge, count);
    if (rough < (ssme.samples_per_symbol < 8 ? 4 : 1) || ssme.samples_per_symbol < 4)
        return rough;
    // When the noise is low, the least error in timing would pass for it.
    ssme.guard = std::max(1.0, ssme.samples_per_symbol / 16);
    return std::max(rough, ssme.esn0(samples, edge, count));
}

rate_estimate RateLadder::estimate(const cf* samples, size_t n) const
{
    const size_t levels = d_config.max_power + 1, longest = period(levels - 1);
    const auto total = size_t((n - 0.5) / d_cell + (d_cell == 1));
    require(total >= 4 * longest, "the lowest rate needs at least ",
            size_t(4 * longest_symbol()) + 1, " samples, not ", n);
    const size_t length = longest * d_config.block_symbols;
    const size_t blocks = std::max<size_t>(1, (total + length / 2) / length);
    const cf offset = dc_offset(samples, n);
    Tallies empty;
    empty.by_level[0].resize(levels), empty.by_level[1].resize(levels);
    std::vector<Tallies> shares(total > 200000 ? std::min<size_t>(blocks, 2) : 1, empty);
    in_parallel(shares.size(), [&](size_t worker) {
        for (size_t b = worker; b < blocks; b += shares.size()) {
            const size_t own = b + 1 < blocks ? length : total - b * length;
            auto fine = fine_samples(samples, b * length,
                                     std::min(own + longest, total - b * length), offset);
            tally_block(std::move(fine), own, blocks, shares[worker]);
        }
    });
    for (size_t worker = 1; worker < shares.size(); ++worker)
        shares[0].add(shares[worker]);

    std::vector<Choice> choices;
    for (size_t pulse : d_pulses)
        for (size_t level = 0; level < levels; ++level)
            choices.push_back(likeliest(shares[0], level, pulse));
    const bool ours = d_config.method == "best";
    const Choice choice =
        ours ? *std::max_element(choices.begin(), choices.end(),
                                 [](auto& a, auto& b) { return a.weight < b.weight; })
             : by_the_paper(shares[0]);
    const Choice& evidence = choices[(choice.pulse - d_pulses[0]) * levels + choice.level];
    double rivals = 0;
    for (const Choice& other : choices)
        rivals += std::exp(std::min(other.weight - evidence.weight, 700.0));

    const bool detected = holds_symbols(shares[0], evidence);
    const bool not_data = !detected && (evidence.score > 20 || offset != cf());
    const double esn0 =
        (ours ? refined_esn0(samples, n, choice) : choice.score) / (1 + d_config.real);
    return {d_config.sample_rate / (period(choice.level) * d_cell),
            to_db(std::max(esn0, 1e-3)),
            std::fmod(choice.timing + 1, 1.0),
            not_data ? 0 : 1 / rivals,
            choice.pulse == 1,
            detected};
}

} // namespace gr::deepspace
