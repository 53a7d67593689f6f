// The part of CarrierFinder that weighs a spur against a carrier.
#include "tracking/carrier_finder.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_notches = 16;
constexpr double dc_hz = 0.05;         // a steady line closer than this to 0 Hz is a DC offset
constexpr double flicker_hz = 15;      // the reach of a zero-IF radio's flicker noise
constexpr double same_line_hz = 5;     // a notch a quarter of a second long is about this wide
constexpr double notch_skirt_hz = 14;  // and what a drifting line leaves beside it lies within this
constexpr double transient_chunks = 3; // its own, and a follower's overrun at each end

bool is_tone(const tone_plan& plan, double offset_hz)
{
    const double index = (offset_hz - plan.base_hz) / plan.spacing_hz;
    return std::abs(index - std::clamp(std::round(index), 0.0, plan.count - 1.0)) *
               plan.spacing_hz <
           2;
}

} // namespace

void CarrierFinder::suspect(double freq_hz, double cn0_hz, double since_s)
{
    if (d_history.notches().size() == most_notches)
        return;
    d_suspect = {freq_hz, cn0_hz, since_s, std::abs(freq_hz) < dc_hz};
    d_history.add_notch(freq_hz);
    restart_search(since_s, std::nullopt);
}

// A zero-IF radio's flicker noise looks like a wandering carrier near 0 Hz. Such a line waits for
// the rest of the band to be searched, and tracking back makes up for the wait.
bool CarrierFinder::may_wait(const Detection& detection) const
{
    return !d_suspect && !detection.stage && d_path.empty() && d_config.predict_times_s.empty() &&
           std::abs(detection.motion.freq) < flicker_hz + 0.5 / detection.segment_s &&
           detection.motion.t < floor_s() + waiting_s();
}

std::optional<Knot> CarrierFinder::suspect_at(double t) const
{
    const auto settled = d_path.at(t);
    return settled || !d_follower ? settled : Path(d_follower->preview()).at(t);
}

// A line that has crept away from its notch leaves a comb, whose amplitude at any distance is the
// line's own times creep / distance. A track on that comb hops between its teeth.
bool CarrierFinder::is_residue(const Motion& rival, double cn0_hz) const
{
    const auto line = d_suspect ? suspect_at(rival.t) : std::nullopt;
    if (!line)
        return false;
    const double creep_hz = std::abs(line->motion.freq - d_suspect->freq_hz) + 0.02;
    const double distance_hz =
        std::abs(rival.freq - line->motion.freq) - 0.5 * std::abs(rival.rate) - 8;
    return cn0_hz * square(std::max(distance_hz, 2.0)) < 10 * line->cn0_hz * square(creep_hz);
}

// A step in the line's phase or level, as from lost samples, gets past the notch for one chunk. Its
// amplitude falls off as the line's own skirts do.
bool CarrierFinder::is_transient(const Verification& rival) const
{
    const Detection& found = rival.detection();
    const double chunk_s = d_history.chunk / d_history.sample_rate;
    const double cells = (found.motion.freq - d_suspect->freq_hz) * found.segment_s;
    return rival.duration_s() < transient_chunks * chunk_s &&
           found.cn0_hz * square(cells) < d_suspect->cn0_hz;
}

bool CarrierFinder::outranks_suspect(const Verification& verification)
{
    const Motion& rival = verification.motion();
    if (is_residue(rival, verification.detection().cn0_hz) || is_transient(verification))
        return false;
    const auto tracked = suspect_at(rival.t);
    const double held_hz = tracked ? tracked->motion.freq : d_suspect->freq_hz;
    const double apart_hz = std::abs(rival.freq - held_hz);
    const auto steady_hz = verification.steady_freq();
    if (apart_hz > same_line_hz && std::abs(rival.rate) < 0.15 &&
        verification.comb().holds_line(2 *
                                       (held_hz - rival.freq))) { // one of a pair about the line
        if (d_config.tones && is_tone(*d_config.tones, apart_hz))
            clear_suspect();
        else
            notch(rival.freq), notch(2 * held_hz - rival.freq);
        return false;
    }
    if (apart_hz < same_line_hz && std::abs(rival.rate) < 1)
        return false;
    if (verification.modulated() || !steady_hz || d_suspect->at_dc) {
        reject_suspect();
        return true;
    }
    notch(*steady_hz);
    return false;
}

void CarrierFinder::notch(double freq_hz)
{
    if (d_history.notches().size() < most_notches)
        d_history.add_notch(freq_hz);
}

void CarrierFinder::reject_suspect()
{
    d_path.forget_after(floor_s());
    d_interferers = d_history.notches().size();
}

// A line beside a notch that was put on a rival shows that the rival was not steady after all.
bool CarrierFinder::adopt_drifter(const Verification& verification, bool final)
{
    const auto notches = d_history.notches();
    const Motion& found = verification.motion();
    for (size_t k = d_interferers + 1; k < notches.size(); ++k) {
        if (std::abs(found.freq - notches[k]) > notch_skirt_hz + 0.5 * std::abs(found.rate))
            continue;
        d_history.remove_notch(k);
        Detection detection = verification.detection();
        detection.motion = {detection.motion.t, 0, notches[k]};
        detection.segment_s = 0.25, detection.span_s = 2;
        if (auto drifter = verify(detection, final)) {
            reject_suspect();
            adopt(*drifter, false);
            return true;
        }
        notch(notches[k]);
        break;
    }
    return false;
}

void CarrierFinder::clear_suspect()
{
    d_suspect.reset();
    d_history.keep_notches(d_interferers);
}

} // namespace gr::deepspace
