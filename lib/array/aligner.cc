#include "array/aligner.h"

#include "acquisition/line_search.h"
#include "array/own_carrier.h"
#include "dsp/interpolator.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t search_blocks = 4;       // a first search correlates this many blocks
constexpr double found_height = 6.3;      // standard deviations, among some 10^5 lags
constexpr double held_height = 3.5;       // at the one lag expected
constexpr double measurable_energy = 300; // of a carrier in one block, over the noise density
constexpr int most_shift = 24;     // bins between antennas, where one has no carrier of its own
constexpr double held_share = 0.7; // of a carrier's amplitude

} // namespace

Aligner::Aligner(const aligner_config& c) : d_config(c), d_has_no_lines(c.suppressed_carrier)
{
    within("inputs", c.inputs, 1, most_antennas);
    d_config.suppressed_carrier |= c.by_correlation;
    d_config.symbol_rate = assumed_symbol_rate(c.symbol_rate, c.sample_rate);
    d_acquirer = whole_band_acquirer(c.sample_rate, d_config.symbol_rate, c.suppressed_carrier);
    d_antennas = std::vector<Antenna>(c.inputs);
    for (Antenna& a : d_antennas)
        a.channel.condition(c.sample_rate);
    d_block =
        fast_fft_size(std::clamp(4096 * c.sample_rate / d_config.symbol_rate, 16384.0, 262144.0));
    const DwellPlan plan{0, int64_t(2 * d_block), 2 * d_acquirer.work_for(search_blocks * d_block)};
    d_schedule.emplace(std::vector{plan}, c.sample_rate);
}

int64_t Aligner::wanted(size_t i) const
{
    const Antenna& a = d_antennas[i];
    // Twice the window, since a search may move it on by a third.
    return d_stamped ? d_position + int64_t(a.stamp + a.delay) + 2 * search_blocks * d_block : 1;
}

void Aligner::apply_stamps()
{
    d_stamped = true;
    if (!std::all_of(d_antennas.begin(), d_antennas.end(),
                     [](auto& a) { return a.start.has_value(); }))
        return;
    const auto [seconds, fraction] = *d_antennas[0].start;
    double earliest = 0;
    for (Antenna& a : d_antennas) {
        a.stamp =
            ((seconds - a.start->first) + (fraction - a.start->second)) * d_config.sample_rate;
        earliest = std::max(earliest, a.stamp);
    }
    for (Antenna& a : d_antennas)
        a.stamp -= earliest;
}

// Of the antenna's next sample, on its own clock.
double Aligner::time_of(const Antenna& a) const
{
    return (d_position + a.stamp + a.delay) / d_config.sample_rate;
}

const cf* Aligner::window(Antenna& a, size_t n, std::vector<cf>& spare) const
{
    const cf* raw = a.channel.read(d_position + std::llround(a.stamp + a.delay), n, spare);
    if (a.spurs.size() == 0)
        return raw;
    if (raw != spare.data())
        spare.assign(raw, raw + n);
    LineList spurs = a.spurs; // only render() moves them on
    cancel_spurs(spurs, a, spare.data(), n);
    return spare.data();
}

void Aligner::cancel_spurs(LineList& spurs, const Antenna& a, cf* samples, size_t n) const
{
    spurs.cancel({samples, n, d_config.sample_rate, time_of(a)},
                 a.carrier ? std::optional(Line{a.carrier->motion}) : std::nullopt);
}

// `late` was measured about `reach` samples ahead. The gains are those of a straight-line fit to
// the last dozen measurements.
void Aligner::correct(Antenna& a, double late, double reach, bool afresh)
{
    if (afresh && a.aligned() && std::abs(late) < 64) { // another fringe: the drift still holds
        a.delay += late, a.rival_lead = 0;
        return;
    }
    if (afresh)
        a.measurements = 0, a.drift = a.rival_lead = 0;
    const double n = a.measurements = std::min(a.measurements + 1, 12);
    const double drift = n > 2 ? 6 / (n * (n + 1)) * late / d_block : 0;
    a.delay += std::min(1.0, 2 * (2 * n - 1) / (n * (n + 1))) * late - drift * reach;
    a.drift += drift;
    a.misses = 0;
}

size_t Aligner::aligned() const
{
    return std::count_if(d_antennas.begin(), d_antennas.end(), [](auto& a) { return a.aligned(); });
}

// The strongest of the antennas that are aligned, or of all if none is. Until two agree, a line
// without data may be a dead antenna's spur, and gives way to one that has them.
std::optional<size_t> Aligner::choose_lead(const std::vector<std::optional<Hypothesis>>& carriers,
                                           bool acquiring)
{
    std::vector<bool> fit(carriers.size());
    for (size_t i = 0; i < fit.size() && acquiring && aligned() < 2; ++i)
        fit[i] = carriers[i] && !d_config.suppressed_carrier &&
                 carriers[i]->explanation == Explanation::modulated;
    const bool some = std::count(fit.begin(), fit.end(), true);
    for (size_t i = 0; i < fit.size(); ++i) {
        if (some && carriers[i] && !fit[i])
            d_antennas[i].measurements = 0;
        fit[i] = some ? fit[i] : carriers[i].has_value();
    }
    // The lead sets the time base, which would wander if it changed hands by chance.
    const auto merit = [&](size_t i) { return carriers[i]->cn0_hz() * (i == d_lead ? 2.5 : 1); };
    std::optional<size_t> lead;
    for (size_t i = 0; i < fit.size(); ++i)
        if (fit[i] && (aligned() == 0 || d_antennas[i].aligned()) &&
            (!lead || merit(i) > merit(*lead)))
            lead = i;
    return lead;
}

std::optional<Hypothesis> Aligner::find_carrier(Antenna& a, size_t n, bool learning)
{
    const aligner_config& c = d_config;
    const double t = time_of(a);
    std::vector<cf> spare;
    if (learning)
        a.spurs = LineList::for_symbol_rate(c.symbol_rate), a.carrier.reset();
    const cf* samples = window(a, n, spare);
    std::optional<Hypothesis> carrier = a.carrier;
    if (carrier) { // it is most likely where it was heading
        carrier->motion = carrier->motion.at(t).delayed(-t);
        const Line line = refine(samples, n, n / 4, c.sample_rate, *carrier, true);
        carrier->motion = line.motion;
        if (line.amplitude < held_share * carrier->amplitude ||
            line.amplitude * held_share > carrier->amplitude)
            carrier.reset();
    }
    for (size_t length : {n / 4, n})
        if (!c.by_correlation &&
            (!carrier || (learning && carrier->explanation != Explanation::modulated)))
            if (const auto found = find_own_carrier(d_acquirer, samples, length, n))
                carrier = found;
    if (carrier && !c.suppressed_carrier)
        a.carrier = carrier, a.carrier->motion = carrier->motion.delayed(t);
    if (a.power.has_risen(samples, n) || learning)
        learn_spurs(a, samples, n, carrier);
    return carrier;
}

// Each station has its own spurs. Once the combiner has turned them, no receiver could cancel them.
void Aligner::learn_spurs(Antenna& a, const cf* samples, size_t n,
                          const std::optional<Hypothesis>& carrier) const
{
    const aligner_config& c = d_config;
    std::vector<cf> copy(samples, samples + n);
    const ChannelBlock block{copy.data(), n, c.sample_rate, time_of(a)};
    if (!carrier)
        return learn_lines(a.spurs, block, c.symbol_rate, [&](const Line& line, const auto&) {
            return !d_has_no_lines && line.motion.freq != 0;
        });
    // On one weak antenna, the data's own lines can seem to lack their twins.
    const double least_amplitude = c.suppressed_carrier ? 0 : held_share * carrier->amplitude;
    const Motion course = c.suppressed_carrier
                              ? carrier->motion
                              : refine(samples, n, n / 4, c.sample_rate, *carrier, true).motion;
    learn_lines(a.spurs, block, c.symbol_rate, course.delayed(block.t), c.suppressed_carrier,
                least_amplitude, !c.suppressed_carrier);
}

// A lead with which no antenna agrees may be a broken one, and gives way to two that do agree.
void Aligner::acquire(size_t n)
{
    measure(n, true);
    if (aligned() != 1 || d_antennas.size() < 3 || d_config.by_correlation)
        return;
    const size_t lone = d_lead;
    const int measurements = std::exchange(d_antennas[lone].measurements, 0);
    measure(n, true, lone);
    if (aligned() < 2) {
        d_antennas[d_lead].measurements = 0;
        d_antennas[d_lead = lone].measurements = measurements;
    }
}

void Aligner::measure(size_t n, bool acquiring, std::optional<size_t> not_lead)
{
    const aligner_config& c = d_config;
    const size_t count = d_antennas.size();
    std::vector<std::optional<Hypothesis>> carriers(count);
    std::vector<cf> spare;
    for (size_t i = 0; i < count; ++i) {
        if ((!acquiring && !d_antennas[i].aligned()) || i == not_lead)
            continue;
        if (!c.by_correlation || d_has_no_lines)
            carriers[i] = find_carrier(d_antennas[i], n, acquiring);
    }
    if (c.by_correlation) { // the antennas take turns to lead, until two agree
        if (acquiring && aligned() == 1 && d_antennas[d_lead].aligned())
            d_antennas[d_lead].measurements = 0, d_lead = (d_lead + 1) % count;
        carriers[d_lead] = Hypothesis{{{0, 0, d_antennas[d_lead].offset_hz}}};
    }
    const auto lead = choose_lead(carriers, acquiring);
    if (!lead) {
        for (Antenna& a : d_antennas) // after a long outage, any antenna may start the array again
            a.measurements = ++a.misses > 16 ? 0 : a.measurements;
        return;
    }
    const auto spectrum = [&](size_t i) {
        return data_spectrum(window(d_antennas[i], n, spare), n, c.sample_rate,
                             c.by_correlation ? Line{{0, 0, d_antennas[i].offset_hz}}
                                              : carriers[i].value_or(*carriers[*lead]),
                             c.suppressed_carrier);
    };
    // A window starts on a whole sample; this is how late that alone makes it look.
    const auto rounding = [&](const Antenna& a) {
        return a.stamp + a.delay + a.drift * n / 2 - std::round(a.stamp + a.delay);
    };
    Antenna& reference = d_antennas[d_lead = *lead];
    reference.measurements = std::max(reference.measurements, 1), reference.misses = 0;
    // A bare carrier cannot tell a delay from an offset in frequency.
    if (acquiring && !c.suppressed_carrier &&
        carriers[*lead]->explanation != Explanation::modulated)
        return;
    DelayMeter meter(spectrum(*lead), size_t(c.symbol_rate / c.sample_rate * n),
                     !c.suppressed_carrier);

    for (size_t i = 0; i < count; ++i) {
        Antenna& a = d_antennas[i];
        if (i == *lead || a.aligned() == acquiring || !(carriers[i] || c.suppressed_carrier))
            continue;
        const auto other = spectrum(i);
        auto result = meter.measure(other);
        // Data too weak to square show their frequency only against the stronger antenna.
        const int reach = carriers[i] ? 0 : c.by_correlation && !acquiring ? 1 : most_shift;
        int best_shift = 0;
        for (int shift = -reach; shift <= reach && reach > 0; ++shift)
            if (const auto moved = meter.measure(other, shift);
                moved.best.height > result.best.height)
                result = moved, best_shift = shift;
        if (result.best.height > found_height)
            a.offset_hz += best_shift * c.sample_rate / n;
        const double bias = rounding(a) - rounding(reference);
        // The subcarrier's next fringe is nearly as high, so the case for it may take a few blocks.
        const bool same =
            std::abs(result.best.lag - std::exchange(a.rival_lag, result.best.lag)) < 1;
        a.rival_lead = same * a.rival_lead + result.best.height - result.near_zero.height;
        const bool jumped = result.best.height > found_height && a.rival_lead > 3;
        if (acquiring ? result.best.height > found_height : jumped)
            correct(a, result.best.lag - bias, n / 2, true);
        else if (!acquiring && result.near_zero.height > held_height)
            correct(a, result.near_zero.lag - bias, n / 2, false);
        else if (++a.misses > 4)
            a.measurements = 0;
    }
}

void Aligner::render(size_t n)
{
    // Where the lead is too weak for its delay to any other to be measured, the stamps must do.
    const auto& lead = d_antennas[d_lead].carrier;
    const bool any = aligned() > 0 &&
                     !(lead && lead->cn0_hz() * d_block < measurable_energy * d_config.sample_rate);
    d_output.samples.resize(d_antennas.size());
    d_output.delays_s.clear(), d_output.first_inputs.clear();
    d_output.t = d_position / d_config.sample_rate;
    std::vector<cf> spare;
    for (size_t i = 0; i < d_antennas.size(); ++i) {
        Antenna& a = d_antennas[i];
        auto& out = d_output.samples[i];
        out.assign(n, cf());
        a.drift = std::clamp(a.drift, -1e-3, 1e-3);
        const double at = a.stamp + a.delay, whole = std::floor(at);
        const int64_t first = d_position + int64_t(whole);
        if (a.aligned() || !any || !d_config.mute_unaligned) {
            if (at == whole && a.drift == 0)
                std::copy_n(a.channel.read(first, n, spare), n, out.begin());
            else
                interpolate(a.channel.read(first - 8, n + n / 512 + 24, spare), 8 + at - whole,
                            1 + a.drift, n, out.data());
            cancel_spurs(a.spurs, a, out.data(), n);
        }
        d_output.first_inputs.push_back(d_position + std::llround(at));
        d_output.delays_s.push_back(a.aligned() ? a.delay / d_config.sample_rate : NAN);
        a.delay += a.drift * n;
        a.channel.forget_before(first - 2 * search_blocks * d_block);
    }
}

bool Aligner::step()
{
    const auto ready = [&] {
        for (size_t i = 0; i < d_antennas.size(); ++i)
            if (!d_antennas[i].channel.reaches(wanted(i)))
                return false;
        return true;
    };
    if (!d_stamped && ready())
        apply_stamps();
    if (!d_stamped || !ready())
        return false;
    int64_t left = 0;
    for (const Antenna& a : d_antennas)
        left =
            std::max<int64_t>(left, std::llround(a.channel.end() - a.stamp - a.delay) - d_position);
    if (left == 0)
        return false;

    if (d_antennas.size() > 1) {
        if (aligned() < d_antennas.size() && d_schedule->next_end() <= d_position) {
            d_acquirer.work = 0;
            acquire(fast_fft_size(std::clamp<size_t>(left, d_block, search_blocks * d_block)));
            d_schedule->charge({0, d_position, d_position}, d_acquirer.work / d_antennas.size());
            if (const double own = d_antennas[0].delay; d_position == 0)
                for (Antenna& a : d_antennas)
                    a.delay -= a.aligned() * own; // the first antenna keeps its time
        }
        if (aligned() > 0 && size_t(left) > d_block / 2)
            measure(d_block, false);
    }
    const size_t n = std::min<size_t>(left, d_block);
    render(n);
    d_position += n;
    return true;
}

} // namespace gr::deepspace
