// The part of CarrierChannel that chooses which line to hold.
#include "tracking/carrier_channel.h"

namespace gr::deepspace
{
namespace
{

// Verification takes in this much more of a carrier's energy, over the noise density.
constexpr double lookahead_energy = 100, shortest_lookahead_s = 1;
constexpr double tracking_lookahead_s = 2; // for a rival, once the track is being given out
// A line that has been held this long is seldom ousted, so rivals are then sought this much less
// often. Tracking back makes up for a late find.
constexpr double established_s = 26, established_sparsity = 8, tracking_sparsity = 16;
constexpr double rival_margin = 2; // in power, by which a line must beat another of its rank
// A spectrum about a track has segments of this energy over the noise density, within these limits.
constexpr double segment_energy = 20, shortest_segment_s = 0.25, longest_segment_s = 4;
// The short segments that suit a burst lose a line that has mains hum beside it. These average it
// out.
constexpr double hum_proof_segment_s = 0.04;
// Within this distance a line disturbs the carrier's track, and what is left of the carrier itself
// can pass for a line.
constexpr double near_hz = 25;
// A listed line has drifted once it is this far from where it was, and several times further than
// noise moves it at a C/N0 of 1 Hz.
constexpr double drifted_hz = 0.25, drift_noise_hz = 2.5;
// Two such lines beat in a segment with fewer of their cycles than this, if the weaker has this
// share of the power. They are told apart over this time.
constexpr double beat_cycles = 2.5, least_beating_share = 0.05, separating_s = 3;
// Lines that are nowhere this far apart may be one line whose level or phase is changing.
constexpr double resolved_bins = 2;
constexpr size_t most_examined = 8;

// The most energy, over the noise density, that a line can put into a detection if `escaped_s` of
// it is left uncancelled. Away from the line only the edges of that piece show.
double leaked_energy(const Motion& line, double cn0_hz, double escaped_s, const Detection& found)
{
    const Motion apart = found.motion + -line;
    const double distance_hz = std::abs(apart.freq) - std::abs(apart.rate) * found.span_s / 2;
    const double skirt_s = 1 / (square(std::max(distance_hz, 1e-3)) * found.segment_s);
    return cn0_hz * std::min(escaped_s, skirt_s);
}

bool move_together(const Appraisal& line, const Motion& other, double other_cn0_hz)
{
    return !is_drifting((line.motion + -other).rate / 2, line.fit_s,
                        std::min(line.power, other_cn0_hz));
}

} // namespace

// Whether a known signal accounts for a detection. A step in a line's phase or level gets past its
// canceller for one chunk, and a signal that was only examined is still there whole.
bool CarrierChannel::is_explained(const Detection& found, const Path& held) const
{
    const double t = found.motion.t, chunk_s = d_history.chunk_s();
    const double from_s = t - found.span_s / 2 - chunk_s, to_s = t + found.span_s / 2 + chunk_s;
    const auto leaks = [&](const Motion& line, double cn0_hz, double escaped_s) {
        return found.cn0_hz * found.span_s < leaked_energy(line, cn0_hz, escaped_s, found);
    };
    for (const Line& line : d_history.subtracted(from_s, to_s))
        if (leaks(line.motion, square(line.amplitude) / found.noise_density, chunk_s))
            return true;
    if (const auto knot = held.at(t); knot && leaks(knot->motion, knot->cn0_hz, chunk_s))
        return true;
    return std::any_of(d_examined.begin(), d_examined.end(), [&](const Path& path) {
        const auto knot = path.at(t);
        return knot && leaks(knot->motion, rival_margin * knot->cn0_hz, found.span_s);
    });
}

std::optional<Appraisal> CarrierChannel::appraise_at(const Path& path, double t, double segment_s,
                                                     double cn0_hz, bool takes_stronger_line) const
{
    // A track without a phase is true only to a fraction of its search's cell.
    const double coherent_s =
        d_method.tracks_phase
            ? std::clamp(segment_energy / cn0_hz, shortest_segment_s, longest_segment_s)
            : segment_s;
    const View view{&d_history};
    auto found = appraise(path, t, {view, limits(), coherent_s, takes_stronger_line});
    if (found && !d_config.predict_times_s.empty()) // the predicts' own drift has been taken out
        found->explanation = std::max(found->explanation, Explanation::drifting);
    return found;
}

// A sideband leads to its carrier; and unless it is a rival, any line leads to a stronger one that
// moves with it. A signal that is no carrier is remembered, so that it is not examined again at
// once.
std::optional<CarrierChannel::Candidate> CarrierChannel::verify(Detection detection,
                                                                const View& view, double floor_s,
                                                                double head_s, bool final,
                                                                bool is_rival)
{
    const VerificationSetting setting{
        &d_method,         view, limits(), int64_t(std::ceil(floor_s * d_history.sample_rate)),
        sample_at(head_s), final};
    Verification verification(detection, setting);
    const auto length_s = [](const Path& p) {
        return p.empty() ? 0 : p.back().motion.t - p.front().motion.t;
    };
    if (verification.path().empty())
        return std::nullopt;
    if (length_s(verification.path()) < 0.5 && detection.segment_s < hum_proof_segment_s) {
        Detection calmer = detection;
        calmer.segment_s = hum_proof_segment_s;
        if (Verification again(calmer, setting); length_s(again.path()) > 1)
            verification = std::move(again);
    }
    const auto appraised = [&](bool takes_stronger_line) -> std::optional<Appraisal> {
        if (!verification.is_line())
            return std::nullopt;
        return appraise_at(verification.path(), detection.motion.t, detection.segment_s,
                           detection.cn0_hz, takes_stronger_line);
    };
    auto appraisal = appraised(!is_rival);
    const Path first_path = verification.path();
    if (appraisal && appraisal->carrier_offset_hz != 0) {
        detection.motion =
            first_path.at(appraisal->motion.t).value_or(Knot{appraisal->motion}).motion;
        detection.motion.freq += appraisal->carrier_offset_hz;
        Candidate first{std::exchange(verification, Verification(detection, setting, true)),
                        *appraisal};
        appraisal = appraised(false);
        const Appraisal& was = first.appraisal;
        const bool is_related =
            was.is_sideband || (appraisal && move_together(*appraisal, was.motion, was.power));
        if (!is_related || (appraisal && appraisal->is_ambiguous && !was.is_ambiguous))
            return first;
    }
    if (appraisal)
        return Candidate{std::move(verification), *appraisal};
    remember(first_path);
    return std::nullopt;
}

// A short dwell takes two lines that are about to cross for one, and a follower would ride their
// beat. The one that is less like a carrier is listed, and the other is returned.
Detection CarrierChannel::separate(const Detection& found, double floor_s)
{
    if (found.segment_s * near_hz > beat_cycles || !d_method.tracks_phase)
        return found;
    const double t = found.motion.t;
    const double from_s = std::max(t - separating_s / 2, floor_s),
                 to_s = std::min(t + separating_s / 2, now_s());
    auto lines = lines_about({&d_history}, found.motion.freq, from_s, to_s,
                             least_beating_share * found.cn0_hz);
    if (lines.size() != 2 || move_together(lines[0], lines[1].motion, lines[1].power))
        return found;
    const Motion apart = lines[0].motion + -lines[1].motion;
    const double widest_hz =
        std::max(std::abs(apart.at(from_s).freq), std::abs(apart.at(to_s).freq));
    if (widest_hz * (to_s - from_s) < resolved_bins)
        return found;
    const auto course = [](const Appraisal& line, double first_s, double last_s) {
        return Path({{line.motion.at(first_s), line.power}, {line.motion.at(last_s), line.power}});
    };
    for (Appraisal& line : lines)
        if (const auto seen =
                appraise_at(course(line, from_s, to_s), t, found.segment_s, line.power, false);
            seen && seen->explanation == Explanation::modulated)
            line.explanation = Explanation::modulated;
    if (lines[1].outranks(lines[0]))
        std::swap(lines[0], lines[1]);
    const Appraisal& best = lines[0];
    list(lines[1], course(best, oldest_s(), now_s()), best.noise_density);
    return {best.motion, best.power, best.noise_density, d_history.chunk_s(), best.fit_s};
}

// While no line is held. A detection waits for as many later samples as its verification needs: the
// stronger, the fewer. Says whether one was adopted.
bool CarrierChannel::acquire(bool final)
{
    const View view{&d_history};
    const auto read = [&](size_t, int64_t first, size_t n) { return view.read(first, n); };
    const double floor_s = std::max(path_end_s(), oldest_s());
    const auto adopts = [&](const Detection& detection, bool is_rival) {
        auto candidate =
            verify(separate(detection, floor_s), view, floor_s, now_s(), final, is_rival);
        if (candidate)
            adopt(*candidate);
        return candidate.has_value();
    };
    if (const auto winner = std::exchange(d_winner, std::nullopt)) {
        if (adopts(*winner, true)) {
            d_held->explanation = std::max(d_held->explanation, d_winner_rank);
            return true;
        }
        d_history.unlist(d_held->motion.freq); // the line that it ousted may be found again
    }
    for (;;) {
        const auto is_due = [&](double t) {
            return !d_waiting.empty() && d_waiting.begin()->first <= t;
        };
        if (!is_due(std::min(now_s(), d_searched_s))) {
            if (const auto found =
                    d_acquirer.next(read, d_history.begin(), d_history.end(), final)) {
                for (const Detection& d : *found) {
                    const double wait_s =
                        std::max(shortest_lookahead_s, lookahead_energy / d.cn0_hz);
                    d_searched_s = d.motion.t + d.span_s / 2;
                    d_waiting.emplace(d_searched_s + std::min(wait_s, d_lookahead_s), d);
                }
                continue;
            }
            if (!is_due(final ? INFINITY : now_s()))
                return false;
        }
        const Detection detection = d_waiting.extract(d_waiting.begin()).mapped();
        if (detection.motion.t >= floor_s && !is_explained(detection, {}) &&
            adopts(detection, false))
            return true;
    }
}

// While a line is held, the search goes on beside it, far enough behind for each detection to be
// verified at once. Says whether the line has been let go.
bool CarrierChannel::challenge(bool final)
{
    const bool reviewing = d_state == State::reviewing;
    const double behind_s =
        reviewing ? d_lookahead_s : std::min(d_lookahead_s, tracking_lookahead_s);
    if (!final && !d_winner && d_acquirer.next_end() > sample_at(now_s() - behind_s))
        return false;
    const double floor_s = std::max(d_held_from_s, oldest_s());
    const Path held = preview(floor_s);
    if (held.empty())
        return false;
    if (d_winner) {
        list(*d_held, {}, d_winner->noise_density);
        retract(floor_s);
        return true;
    }
    const double head_s = held.back().motion.t;
    const View view = View{&d_history}.without(held);
    const auto read = [&](size_t, int64_t first, size_t n) { return view.read(first, n); };
    const int64_t until = sample_at(final ? head_s : std::min(head_s, now_s() - behind_s));
    const double sparsity = !reviewing                                ? tracking_sparsity
                            : now_s() > d_held_from_s + established_s ? established_sparsity
                                                                      : 1;
    for (;;) {
        const double t = std::min(d_acquirer.next_end(), until) / d_history.sample_rate;
        d_acquirer.aim(held.at(t - 1).value_or(held.back()).motion);
        const auto found =
            d_acquirer.next(read, sample_at(floor_s), until, final && reviewing, sparsity);
        if (!found)
            return false;
        for (const Detection& detection : *found) {
            if (is_explained(detection, held))
                continue;
            const auto rival = verify(detection, view, floor_s, head_s, final, true);
            if (rival && settle_rivalry(*rival, held))
                return true;
        }
    }
}

// The better of the two lines is held, and the other is listed. Says whether the track is
// retracted.
bool CarrierChannel::settle_rivalry(const Candidate& rival, const Path& held)
{
    const Appraisal& other = rival.appraisal;
    const Path& path = rival.verification.path();
    const auto beside = held.at(other.motion.t);
    if (!beside)
        return false;
    const Motion apart = other.motion + -beside->motion;
    const bool moves_with_it = move_together(other, beside->motion, beside->cn0_hz);
    const bool is_near = std::abs(apart.freq) < near_hz;
    const bool is_lasting_chirp = other.is_chirp && other.fit_s > 4 * d_history.chunk_s();
    const bool is_same_line = moves_with_it && std::abs(apart.freq) * d_history.chunk_s() < 1;
    if (d_state == State::reviewing)
        review(other.motion.t); // so that both have had as long a look
    // Among a lander's own lines, an ambiguous one's sidebands do not count.
    const auto ranked = [&](Appraisal line) {
        if (moves_with_it && line.is_ambiguous)
            line.explanation = std::min(line.explanation, Explanation::drifting);
        return line;
    };
    const bool is_clearer = moves_with_it && d_held->is_ambiguous && !other.is_ambiguous;
    const double margin = d_state != State::reviewing ? INFINITY : is_clearer ? 1 : rival_margin;
    const bool wins = ranked(other).outranks(ranked(*d_held), margin);
    // A track without a phase shows its rate too roughly to tell.
    const bool is_own_tone =
        (moves_with_it || !d_method.tracks_phase) && is_tone(d_config.tones, apart.freq);
    // What is no chirp cannot be cancelled, and may be a sideband that its carrier will need.
    if (is_same_line || (is_near && !is_lasting_chirp) ||
        (!wins && (is_own_tone || !other.is_chirp))) {
        remember(path);
        return false;
    }
    if (wins) {
        review(other.motion.t);
        if (!is_own_tone)
            list(*d_held, path, rival.verification.detection().noise_density);
        d_winner = rival.verification.detection();
        d_winner_rank = other.explanation;
        retract(d_held_from_s);
        return true;
    }
    list(other, held, d_noise_density);
    // A track that the line has come near may have been drawn on to it, and is made again.
    for (const ListedLine& line :
         d_history.subtracted(std::max(d_held_from_s, oldest_s()), now_s()))
        if (const auto knot = held.at(line.motion.t);
            knot && line.listed_hz == other.motion.freq &&
            std::abs(knot->motion.freq - line.motion.freq) * d_history.chunk_s() < 1) {
            retract(d_held_from_s);
            return true;
        }
    return false;
}

void CarrierChannel::remember(const Path& examined)
{
    d_examined.push_back(examined);
    if (d_examined.size() > most_examined)
        d_examined.pop_front();
}

void CarrierChannel::list(const Appraisal& loser, const Path& winner, double noise_density)
{
    Line line = loser;
    if (loser.explanation < Explanation::drifting &&
        !is_drifting(line.motion.rate, loser.fit_s, loser.power))
        line.motion.rate = 0;
    d_history.list(line, loser.fit_s, [&](double t) -> std::optional<Line> {
        const auto knot = winner.at(t);
        if (!knot)
            return std::nullopt;
        return Line{knot->motion, d_method.tracks_phase * std::sqrt(knot->cn0_hz * noise_density)};
    });
}

// A listed line that has drifted since is more like a carrier than the steady one that is held.
void CarrierChannel::recall_drifters()
{
    const auto latest = d_history.subtracted(now_s() - 1, now_s());
    for (const ListedLine& line : d_history.lines()) {
        const bool is_clear =
            std::all_of(latest.begin(), latest.end(), [&](const ListedLine& measured) {
                return measured.listed_hz != line.listed_hz ||
                       measured.cn0_hz() * d_history.chunk_s() > segment_energy / 4;
            });
        const double least_hz = std::max(drifted_hz, drift_noise_hz / std::sqrt(line.cn0_hz()));
        if (!is_clear || std::abs(line.motion.freq - line.listed_hz) < least_hz)
            continue;
        d_history.unlist(line.listed_hz);
        d_winner = {line.motion.at(now_s() - 1), line.cn0_hz(), line.noise_density,
                    d_history.chunk_s(), 2};
        d_winner_rank = Explanation::drifting;
        return;
    }
}

} // namespace gr::deepspace
