#include "tones/tone_decoder.h"

#include "acquisition/chirp_search.h"
#include "dsp/statistics.h"

namespace gr::deepspace
{
namespace
{

// Prior costs, in nats.
constexpr double slip_cost = 4;       // a tone one frame longer or shorter than planned
constexpr double preemption_cost = 4; // beside the cost of saying when
constexpr double silence_cost = 6;    // tones stop, or start
constexpr double shortest_tone_s = 0.8;
constexpr double least_confidence = 0.2;

int64_t frames_a_tone(const tone_plan& plan)
{
    return std::llround(plan.duration_s / std::clamp(plan.duration_s / 100, 0.1, 0.2));
}

ToneFrame empty_frame(const tone_plan& plan)
{
    return {std::vector<cf>(plan.count), std::vector<cf>(plan.count)};
}

// A line on one side only, and far stronger than the carrier's tones can be, is a spur passing by.
void drop_spurs(ToneFrame& frame, double expected_power)
{
    for (size_t k = 0; k < frame.upper.size(); ++k) {
        const float upper = std::norm(frame.upper[k]), lower = std::norm(frame.lower[k]);
        if (std::max(upper, lower) >
            14 + std::max<double>(4 * expected_power, 8 * std::min(upper, lower)))
            (upper > lower ? frame.upper[k] : frame.lower[k]) = 0;
    }
}

} // namespace

ToneDecoder::ToneDecoder(double sample_rate, const tone_plan& plan, const std::string& method,
                         double lag_tones)
    : d_plan(checked(plan, sample_rate)), d_frames_a_tone(frames_a_tone(plan)),
      d_lag(int64_t(within("lag_tones", lag_tones, 0.005, 100) * d_frames_a_tone)),
      d_channel(Channeliser::low_pass(
          sample_rate, plan.base_hz + (plan.count + ToneFilters::group) * plan.spacing_hz)),
      d_length(std::llround(plan.duration_s * d_channel.rate() / d_frames_a_tone)),
      d_frame_s(d_length / d_channel.rate()), d_filters(plan, d_channel.rate(), d_length),
      d_scores(plan, sample_rate, d_frame_s, d_frames_a_tone + 1, !is_paper_method(method)),
      d_frames(d_scores.reach(), empty_frame(plan))
{
}

void ToneDecoder::push(const cf* samples, size_t n, std::vector<tone>& decided)
{
    d_input.store(n, [&](size_t done, cf* out, size_t count) {
        zero_non_finite(std::copy_n(samples + done, count, out) - count, count);
    });
    d_input.release(d_input.stored());
    filter(decided);
}

void ToneDecoder::filter(std::vector<tone>& decided)
{
    const int64_t step = d_length * d_channel.factor(), margin = d_channel.margin();
    for (; (d_filtered + 1) * step + (d_input.closed() ? 0 : margin) <= d_input.end();
         ++d_filtered) {
        std::vector<cf> samples(d_length);
        if (d_carrier.locked) // otherwise the frame counts for nothing
            d_channel.read(d_input, d_filtered * step, d_length, {}, samples.data());
        add_frame(d_filters.run(samples.data(), d_filtered * d_length), d_carrier);
        d_input.forget_before((d_filtered + 1) * step - margin);
        if (now() % std::clamp<int64_t>(d_lag / 4, 1, 10) == 0)
            decide(now() - d_lag, decided);
    }
}

void ToneDecoder::finish(std::vector<tone>& decided)
{
    d_input.close();
    filter(decided);
    for (size_t i = 0; i < d_scores.reach(); ++i)
        add_frame(empty_frame(d_plan), d_carrier);
    if (now() > 0)
        identify(d_open, true);
    decide(now(), decided);
}

void ToneDecoder::identify(Ending& ending, bool regular) const
{
    const size_t run = now() - ending.start;
    const auto scores = d_scores.all(run);
    const auto best = std::max_element(scores.begin(), scores.end());
    // The rival explanation: no tone here. It is much likelier for one that breaks the rhythm.
    const double none = regular && !ending.after_silence ? -3 : std::log(d_frames_a_tone);
    double sum = std::exp(std::min(none + std::log(d_plan.count) - *best, 700.0));
    for (double score : scores)
        sum += std::exp(score - *best);
    ending.index = int(best - scores.begin());
    ending.confidence = d_scores.expected(run) > 0 ? 1 / sum : 0;
}

void ToneDecoder::add_frame(ToneFrame frame, const CarrierState& carrier)
{
    if (carrier.locked)
        drop_spurs(frame, square(sideband_ratio(d_plan)) * carrier.cn0_hz * d_frame_s);
    d_frames.push_back(std::move(frame));
    d_carriers.push_back(carrier);
    if (d_frames.size() < 2 * d_scores.reach() + 1)
        return;
    d_scores.add(d_frames, d_carriers.front());
    d_frames.pop_front();
    d_carriers.pop_front();

    const int64_t n = now() + 1, planned = d_frames_a_tone;
    const double when_cost = std::log(planned), which_cost = std::log(d_plan.count);
    Boundary next;
    d_open = {};
    for (int64_t run = 1; run <= std::min(n, planned + 1); ++run) {
        const int64_t start = n - run;
        const Boundary& from = boundary(start);
        const double via_silence = from.silence - silence_cost - when_cost;
        const double before = start == 0 ? -when_cost : std::max(from.tone.score, via_silence);
        Ending ending{before + d_scores.best(run) - which_cost, start,
                      start > 0 && via_silence > from.tone.score};
        if (ending.score > d_open.score)
            d_open = ending;

        if (start > 0 && run != planned) { // the first tone began before the samples did
            if (run * d_frame_s < shortest_tone_s)
                continue;
            ending.score -= run >= planned - 1 ? slip_cost : preemption_cost + when_cost;
        }
        if (ending.score > next.tone.score)
            next.tone = ending;
    }
    const Boundary& last = d_boundaries.back();
    next.silence_after_tone = last.tone.score - silence_cost > last.silence;
    next.silence = std::max(last.silence, last.tone.score - silence_cost);
    d_boundaries.push_back(next);
    identify(d_boundaries.back().tone, next.tone.start == 0 || n - next.tone.start >= planned - 1);
}

void ToneDecoder::decide(int64_t before, std::vector<tone>& decided)
{
    struct Found {
        int64_t end;
        Ending tone;
    };
    std::vector<Found> found; // latest first
    bool silent = d_boundaries.back().silence > d_open.score;
    for (int64_t n = now(); n > std::max(d_decided_until, d_first);) {
        if (silent) {
            silent = !boundary(n--).silence_after_tone;
            continue;
        }
        const Ending& ending = n == now() ? d_open : boundary(n).tone;
        if (!found.empty() && found.back().tone.start == n &&
            found.back().tone.index == ending.index &&
            found.back().end - ending.start <= d_frames_a_tone + 1) { // one tone, cut in two
            found.back().tone.start = ending.start;
            found.back().tone.confidence =
                std::max(found.back().tone.confidence, ending.confidence);
        } else {
            found.push_back({n, ending});
        }
        n = ending.start, silent = ending.after_silence;
    }
    for (auto f = found.rbegin(); f != found.rend() && f->end <= before; ++f) {
        const int64_t start = std::max(f->tone.start, d_decided_until);
        if (2 * (f->end - start) <= f->end - f->tone.start)
            continue; // mostly reported already, under earlier boundaries
        if (f->tone.confidence >= least_confidence)
            decided.push_back({start * d_frame_s, (f->end - start) * d_frame_s, f->tone.index,
                               f->tone.confidence});
        d_decided_until = f->end;
    }
    for (; d_first < before - 2 * d_frames_a_tone - 2; ++d_first)
        d_boundaries.pop_front();
}

} // namespace gr::deepspace
