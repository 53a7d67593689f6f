#include "frontend/line_list.h"

#include <Eigen/Cholesky>

namespace gr::deepspace
{
namespace
{

constexpr size_t most_lines = 48;  // beyond this, the weakest makes room
constexpr double closest_bins = 2; // to the carrier, of a line that is still measured by itself
constexpr double stiffness = 0.01; // what a piece cannot resolve stays as it was predicted
// No real line is truer to its model than this, in cycles; and its second change over a piece walks
// by this much in each. Together they give the filter a memory of about seven pieces.
constexpr double least_error_cycles = 0.01, walk_cycles = 3e-5;
constexpr double likely_rate_hz_s = 10; // of a line that was seen too briefly to show its own
constexpr double surprise_sigmas = 4;   // a larger error is a step in the phase
constexpr double amplitude_memory = 4;  // pieces, for a line that one piece measures well
constexpr double carrier_error = 0.3;   // the share of a carrier's amplitude that its model misses
// A line expires when it has been under this share of its greatest amplitude for this many pieces,
// so a keyed one outlasts its pauses.
constexpr double heard_share = 0.3, expiry_pieces = 40;

// The mean of a unit tone over n samples, with its phase 0 in their middle.
double overlap(double cycles_a_sample, size_t n)
{
    const double below = n * std::sin(pi * cycles_a_sample);
    return std::abs(below) < 1e-9 ? 1 : std::sin(pi * cycles_a_sample * n) / below;
}

// The same for the difference of two chirps. Among close lines, a fit that left out their rates
// would add more than it took away.
cd overlap(const Motion& a, const Motion& b, size_t n, double sample_rate)
{
    constexpr int points = 128;
    constexpr double least_bend_cycles = 1e-3;
    const double span_s = n / sample_rate, bins = (a.freq - b.freq) * span_s;
    const double bend = (a.rate - b.rate) * square(span_s) / 2;
    cd mean = overlap(bins / n, n);
    if (std::abs(bend) > least_bend_cycles && std::abs(bins) < points / 4)
        for (int k = 0; k < points; ++k) {
            const double x = (k + 0.5) / points - 0.5;
            mean += (phasor(bins * x + bend * x * x) - phasor(bins * x)) / double(points);
        }
    return mean;
}

// Calls use(first, count) for each stretch between silences, which hold no line to subtract.
template <class Use>
void between_silences(const cf* samples, size_t n, Use use)
{
    constexpr size_t shortest_silence = 32;
    for (const cf *first = samples, *end = samples + n; first < end;) {
        const cf* silence = std::search_n(first, end, shortest_silence, cf());
        if (silence > first)
            use(size_t(first - samples), size_t(silence - first));
        first = std::find_if(silence, end, [](cf x) { return x != cf(); });
    }
}

} // namespace

void LineList::add(const Line& line, double span_s)
{
    // The Cramer-Rao bounds of a chirp's phase, frequency and rate.
    const double variance =
        1 / (2 * square(two_pi) * line.cn0_hz() * span_s) + square(least_error_cycles);
    const double pieces = span_s / d_piece_s;
    const bool is_dc = line.motion.freq == 0;
    Entry entry{{line, line.motion.freq}, {}, line.amplitude};
    entry.covariance[0] = 2.25 * variance;
    entry.covariance[4] = is_dc ? 0 : 12 * variance / square(pieces);
    entry.covariance[8] = is_dc ? 0
                                : std::min(720 * variance / std::pow(pieces, 4),
                                           square(likely_rate_hz_s * square(d_piece_s)));
    d_entries.push_back(entry);
    make_room();
}

void LineList::add(const LineList& others)
{
    d_entries.insert(d_entries.end(), others.d_entries.begin(), others.d_entries.end());
    make_room();
}

void LineList::make_room()
{
    const auto weaker = [](const Entry& a, const Entry& b) { return a.amplitude < b.amplitude; };
    while (size() > most_lines)
        d_entries.erase(std::min_element(d_entries.begin(), d_entries.end(), weaker));
}

void LineList::remove(double listed_hz)
{
    const auto is_it = [=](const Entry& entry) { return entry.listed_hz == listed_hz; };
    d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), is_it), d_entries.end());
}

void LineList::predict(Entry& entry, double t) const
{
    const double dt = (t - entry.motion.t) / d_piece_s;
    Eigen::Matrix3d step;
    step << 1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1;
    Eigen::Map<Eigen::Matrix3d> p(entry.covariance.data());
    p = (step * p * step.transpose()).eval();
    p = ((p + p.transpose()) / 2).eval();
    p(0, 0) += square(walk_cycles) * std::abs(dt);
    p(2, 2) += entry.listed_hz == 0 ? 0 : square(walk_cycles) * std::abs(dt);
    entry.motion = entry.motion.at(t);
    entry.motion.phase = wrap(entry.motion.phase);
}

// `leak` is the amplitude of what else the measurement may hold.
void LineList::correct(Entry& entry, cd measured, double span_s, double leak) const
{
    const cd seen = measured * phasor(-entry.motion.phase);
    const double power = square(entry.amplitude) + 1e-300;
    const double noise = entry.noise_density / span_s + square(leak);
    const double size = std::abs(seen) * std::min(std::abs(seen), entry.amplitude) + 1e-6 * power;
    const double variance = noise / size / 2 / square(two_pi) + square(least_error_cycles);
    const double error = std::arg(seen) / two_pi;

    // One surprise is a step in the phase. Two in a row show that the motion is wrong too.
    Eigen::Map<Eigen::Matrix3d> p(entry.covariance.data());
    const bool surprised = square(error / surprise_sigmas) > p(0, 0) + variance;
    if (surprised)
        p(0, 0) += square(error);
    if (surprised && entry.was_surprised && entry.listed_hz != 0) {
        p(1, 1) += square(error);
        p(2, 2) += square(error / 4);
    }
    entry.was_surprised = surprised;
    const double total = p(0, 0) + variance;
    const Eigen::Vector3d gain = p.col(0) / total;
    p -= gain * gain.transpose() * total;
    entry.motion.phase += gain[0] * error;
    entry.motion.freq += gain[1] * error / d_piece_s;
    entry.motion.rate += gain[2] * error / square(d_piece_s);

    const double pieces = span_s / d_piece_s;
    const double along = (measured * phasor(-entry.motion.phase)).real();
    const double memory = amplitude_memory * (1 + 10 * std::min(noise / power, 1.0));
    entry.amplitude += (std::max(along, 0.0) - entry.amplitude) * std::min(pieces / memory, 1.0);
    entry.loudest = std::max(entry.loudest, entry.amplitude);
    const bool is_heard = entry.amplitude > heard_share * entry.loudest;
    entry.unheard_pieces = is_heard ? 0 : entry.unheard_pieces + pieces;
}

void LineList::cancel(const ChannelBlock& block, const std::optional<Line>& carrier)
{
    if (d_entries.empty())
        return;
    const double length = std::max(d_piece_s, least_block_s()) * block.rate;
    between_silences(block.samples, block.n, [&](size_t start, size_t count) {
        const size_t pieces = std::max(1.0, count / length);
        for (size_t p = 0; p < pieces; ++p) {
            const size_t first = start + p * count / pieces, end = start + (p + 1) * count / pieces;
            cancel_piece({block.samples + first, end - first, block.rate,
                          block.t + first / block.rate, block.centre_hz},
                         carrier);
        }
    });
}

// One least-squares fit of all the lines and the carrier, so that none leaks into another.
std::vector<ListedLine> LineList::cancel_piece(const ChannelBlock& piece,
                                               const std::optional<Line>& carrier)
{
    const size_t n = piece.n;
    const double rate = piece.rate, span_s = n / rate, now = piece.t + (n - 1) / 2.0 / rate;
    const Motion tuning{0, 0, -piece.centre_hz};
    const Motion course = carrier ? carrier->motion.at(now) : Motion();
    const auto mean_at = [&](const Motion& m) {
        const Motion line = Motion{now, 0, m.freq, m.rate} + tuning;
        return mean_along(piece.samples, n, line.delayed(-piece.t), rate);
    };
    std::vector<ListedLine> subtracted;
    const auto subtract = [&](ListedLine line, cd size) {
        line.amplitude = std::abs(size);
        line.motion.phase = std::arg(size) / two_pi;
        add_line(piece.samples, n, -line.amplitude, line.motion + tuning, piece.t, rate);
        subtracted.push_back(line);
    };

    std::vector<Entry*> close, apart;
    for (Entry& entry : d_entries) {
        predict(entry, now);
        const double bins = std::abs(entry.motion.freq - course.freq) * span_s;
        (carrier && bins < closest_bins ? close : apart).push_back(&entry);
    }
    for (Entry* entry : close)
        subtract(*entry, entry->size());

    std::vector<Motion> motions;
    for (const Entry* entry : apart)
        motions.push_back(entry->motion);
    if (carrier && !apart.empty())
        motions.push_back(course);
    Eigen::MatrixXcd gram(motions.size(), motions.size());
    Eigen::VectorXcd excess(motions.size());
    for (size_t i = 0; i < motions.size(); ++i) {
        cd mean = mean_at(motions[i]);
        for (size_t j = 0; j < motions.size(); ++j) {
            gram(i, j) = overlap(motions[j], motions[i], n, rate);
            mean -= j < apart.size() ? gram(i, j) * apart[j]->size() : 0;
        }
        gram(i, i) += stiffness;
        excess[i] = mean;
    }
    const Eigen::VectorXcd errors = gram.llt().solve(excess) * (1 + stiffness);
    for (size_t i = 0; i < apart.size(); ++i) {
        const cd size = apart[i]->size() + errors[i];
        subtract(*apart[i], size);
        correct(*apart[i], size, span_s, 0);
    }

    for (Entry* entry : close) {
        if (carrier->amplitude == 0)
            continue;
        const double offset_hz = entry->motion.freq - course.freq;
        const cd leak = carrier->amplitude * phasor(course.phase) * overlap(offset_hz / rate, n);
        const double envelope = std::min(1.0, 1 / (pi * std::abs(offset_hz) * span_s));
        correct(*entry, entry->size() + mean_at(entry->motion) - leak, span_s,
                carrier_error * carrier->amplitude * envelope);
    }
    const auto expired = [](const Entry& entry) { return entry.unheard_pieces > expiry_pieces; };
    d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), expired), d_entries.end());
    return subtracted;
}

} // namespace gr::deepspace
