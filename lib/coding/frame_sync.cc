#include "coding/frame_sync.h"

#include "coding/polarity.h"

namespace gr::deepspace
{
namespace
{

constexpr int64_t slack = 16; // symbols that may be missing at either end of the stream
constexpr int64_t flywheel_frames = 8;
// The likely positions in a quarter of a period compete for its tries. They are gathered in steps,
// and two clear markers a period apart end the stride, so that the first frame need not wait.
constexpr int64_t strides = 4, step_symbols = 256;
constexpr size_t most_tries = 2; // in one stride
constexpr size_t most_flips = 8; // that are tried where the next marker is inverted, or lost

// Marker scores, in standard deviations of random data. Each holds for a marker long enough to
// reach it; for a shorter one, the share of a perfect score stands in.
struct Level {
    float score, share;
    float of(float perfect) const { return std::min(score, share * perfect); }
};
constexpr Level worth_decoding{3.8f, 0.7f}; // about one position in 7000 of random data
constexpr Level clear{4.3f, 0.8f};          // one in 60,000: evidence, and worth a dear try
constexpr Level where_expected{3.5f, 0.7f}; // without a code to prove the frame
constexpr Level twice_a_period_apart{4.7f, 0.88f}, alone{6, 0.92f};
constexpr float unrivalled_share = 0.85f; // of one marker's score, that the next's sidelobes miss
constexpr float least_score = 2;          // of a marker that its neighbours speak for
constexpr float crc_score = 4.6f; // with a CRC's 16 bits, one false frame in 10^10 positions
constexpr float long_marker_score = 5.3f; // a perfect one of 29 symbols
constexpr float short_marker_score =
    3.9f; // of 16: shorter ones turn up in data too often to judge by

} // namespace

FrameSync::FrameSync(const frame_format& format)
    : d_code(format), d_stream(d_code), d_verifier(d_code.codec()), d_period(d_code.period()),
      d_shift_step(d_code.codec().shifts().step * d_code.symbols_a_bit()), d_cursor(-slack),
      d_gathered(-slack)
{
    const int64_t reach = d_code.codec().shifts().reach * d_code.symbols_a_bit();
    d_shift_reach = std::min(reach, d_period / 2) / d_shift_step * d_shift_step;
    d_reach = d_period + std::max(d_code.overhang(), d_shift_reach + d_code.pattern().size());
    if (format.slice_bytes)
        d_joiner.emplace(d_code);
}

int64_t FrameSync::cursor() const
{
    const int64_t searched = d_stream.earliest_input_index(d_cursor);
    // Slices are of no more use once the codeblock after them has been missed.
    const bool holding = d_joiner && d_last && d_cursor <= d_last->position + d_period;
    return holding ? d_joiner->held_from().value_or(searched) : searched;
}

float FrameSync::score(const Place& place, int64_t offset) const
{
    return d_stream.score(place.hypothesis, place.position + offset);
}

bool FrameSync::is_expected(const Place& place) const
{
    if (!d_last || d_last->hypothesis != place.hypothesis)
        return false;
    const int64_t since = place.position - d_last->position;
    return since > 0 && since <= flywheel_frames * d_period && since % d_period == 0;
}

// Whether the markers alone say that a frame starts here.
bool FrameSync::is_credible(const Place& place, float own, float next) const
{
    const float perfect = d_stream.perfect();
    if (is_expected(place))
        return own > where_expected.of(perfect);
    // Under many hypotheses, random data holds a lone marker too often.
    const bool stands_alone = perfect > long_marker_score && d_stream.step() == 1;
    return std::min(own, next) > twice_a_period_apart.of(perfect) ||
           (stands_alone && own > alone.of(perfect));
}

// The highest score at the code's shifts about this offset, and that shift.
std::pair<float, int64_t> FrameSync::best_shifted(const Place& place, int64_t offset) const
{
    const auto scores = d_stream.scores(place.hypothesis, place.position + offset - d_shift_reach,
                                        2 * d_shift_reach + 1);
    std::pair<float, int64_t> best{0, 0};
    for (int64_t shift = -d_shift_reach; shift <= d_shift_reach; shift += d_shift_step)
        if (shift != 0)
            best = std::max(best, {std::abs(scores[shift + d_shift_reach]), shift});
    return best;
}

Spacing FrameSync::spacing(const Place& place, int64_t offset) const
{
    const float level = clear.of(d_stream.perfect()), exact = std::abs(score(place, offset));
    if (exact > level)
        return Spacing::exact;
    const auto [best, shift] = best_shifted(place, offset);
    if (best <= level || d_stream.perfect() < short_marker_score)
        return Spacing::unknown;
    // A weak marker in its place is likelier than one that is only just clear, out of it.
    if (exact > where_expected.share * best)
        return Spacing::unknown;
    return (shift > 0) == (offset > 0) ? Spacing::further : Spacing::closer;
}

Markers FrameSync::markers_around(const Place& place, float own) const
{
    const float level = clear.of(d_stream.perfect());
    Markers m;
    m.clear = own > level;
    m.expected = is_expected(place);
    const bool follows = m.expected && place.position == d_last->position + d_period;
    m.previous = follows ? Spacing::exact : spacing(place, -d_period);
    m.next = spacing(place, d_period);
    m.bettered = !(follows && m.clear) && best_shifted(place, 0).first > std::max(own, level);
    for (size_t other = 0; other < d_stream.hypotheses() && m.next != Spacing::exact; ++other)
        m.hypothesis_changed |= std::abs(score({place.position, other}, d_period)) > level;
    return m;
}

bool FrameSync::try_frame(const Place& place, float own, std::vector<FoundFrame>& found)
{
    const float polarity = own < 0 ? -1 : 1, next = polarity * score(place, d_period);
    own = std::abs(own);
    const bool coded = d_code.codec().proves_itself();
    const bool credible = is_credible(place, own, std::abs(next));
    if (!coded && !credible && !(d_code.format().crc16 && own > crc_score))
        return false;

    const float level = clear.of(d_stream.perfect());
    FrameCode::Context context;
    context.esn0 = d_esn0;
    context.flipped = next < -where_expected.score;
    context.surely_there = own > level;
    context.marker_follows = (d_code.format().differential ? std::abs(next) : next) > level;
    // A marker that lies a few bytes off can have a sidelobe in the right place.
    context.next_in_place =
        std::abs(next) > level && (std::abs(next) > unrivalled_share * own ||
                                   std::abs(next) > best_shifted(place, d_period).first);
    const auto symbols =
        d_stream.read(place.hypothesis, place.position, d_period + d_code.overhang());
    auto block = d_code.decode(symbols, polarity, context);
    if (!block && coded && next < least_score && credible && !d_code.format().differential) {
        context.flipped = false;
        context.marker_follows = -next > level;
        for (size_t flip : likely_flips(symbols, d_period, most_flips)) {
            context.mended_at = flip;
            auto mended = symbols;
            std::transform(mended.begin() + flip, mended.end(), mended.begin() + flip,
                           std::negate());
            if ((block = d_code.decode(mended, polarity, context)))
                break;
        }
    }
    // Unless it is checked, the markers must speak for it, or a code that seldom errs.
    const bool likely = block && (block->checked || credible || d_code.codec().is_iterative() ||
                                  (coded && (own > level || is_expected(place))));
    if (!likely || !d_verifier.accept(*block, markers_around(place, own))) {
        if (own > level)
            d_verifier.note_failure();
        return false;
    }

    FoundFrame frame{std::move(*block), d_stream.input_index(place.hypothesis, place.position),
                     polarity < 0, false};
    if (d_joiner)
        d_joiner->push(frame, found);
    else
        found.push_back(std::move(frame));
    d_last = place;
    move_to(place.position + d_period - std::min(slack, d_period / 2));
    return true;
}

void FrameSync::move_to(int64_t position)
{
    d_cursor = d_gathered = position;
    d_tries.clear();
}

// Adds the likely positions before `end`, and says whether one of them is beyond doubt.
bool FrameSync::gather(int64_t end)
{
    const bool dear = d_code.codec().is_iterative() || d_stream.step() > 1;
    const float least = (dear ? clear : worth_decoding).of(d_stream.perfect());
    const int64_t first = std::exchange(d_gathered, end);
    bool sure = false;
    for (size_t hypothesis = 0; hypothesis < d_stream.hypotheses(); ++hypothesis) {
        const auto scores = d_stream.scores(hypothesis, first, end - first);
        const auto later = d_stream.scores(hypothesis, first + d_period, end - first);
        for (size_t i = 0; i < scores.size(); ++i) {
            const float own = std::abs(scores[i]), next = std::abs(later[i]);
            const Place place{first + int64_t(i), hypothesis};
            if (own <= least_score || place == d_tried)
                continue;
            // The marker a period later speaks for a weak one, and so does the last frame.
            const bool expected = is_expected(place);
            if (own > least || expected || next > least + 0.7f)
                d_tries.push_back(
                    {own + (expected ? 2 : 0) + std::max(next - 3, 0.f), scores[i], place});
            sure |= std::min(own, next) > clear.of(d_stream.perfect());
        }
    }
    return sure;
}

// Tries what has been gathered, and moves the cursor on.
void FrameSync::try_likeliest(std::vector<FoundFrame>& found)
{
    auto tries = std::exchange(d_tries, {});
    // Where a code decides, the likeliest go first; where the markers do, the earliest.
    const bool coded = d_code.codec().proves_itself();
    std::stable_sort(tries.begin(), tries.end(), [&](const Try& a, const Try& b) {
        return coded || a.place.position == b.place.position ? a.rank > b.rank
                                                             : a.place.position < b.place.position;
    });
    if (coded && tries.size() > most_tries)
        tries.erase(tries.begin() + most_tries, tries.end());
    for (const Try& each : tries)
        if (try_frame(each.place, each.score, found))
            return;
    move_to(d_gathered);
}

void FrameSync::work(int64_t end, bool final, std::vector<FoundFrame>& found)
{
    // `end` is one past the last position at which a whole frame can start.
    const int64_t stride = d_period / strides + 1;
    while (d_cursor < end) {
        if (d_last) {
            const Place expected{d_last->position + d_period, d_last->hypothesis};
            const bool due = expected.position >= d_cursor && !(expected == d_tried) &&
                             expected.position < d_cursor + stride;
            if (due && expected.position >= end && !final)
                break;
            const float own = due && expected.position < end ? score(expected) : 0;
            if (std::abs(own) > 0.6f * d_stream.perfect()) {
                if (try_frame(expected, own, found))
                    continue;
                d_tried = expected;
            }
        }
        const int64_t until = std::min(d_gathered + step_symbols, d_cursor + stride);
        if (!final && until > end)
            break;
        if (gather(std::clamp(end, d_gathered, until)) || until == d_cursor + stride ||
            (final && until >= end))
            try_likeliest(found);
    }
}

void FrameSync::push(const float* symbols, size_t n, std::vector<FoundFrame>& found)
{
    d_stream.push(symbols, n);
    work(d_stream.end() - d_reach, false, found);
    d_stream.forget_before(d_cursor - d_period - d_shift_reach);
}

void FrameSync::finish(std::vector<FoundFrame>& found)
{
    const int64_t end = d_stream.end(true);
    work(end - d_period + (d_code.codec().proves_itself() ? slack : 2), true, found);
    if (d_last || d_code.codec().proves_itself() || d_code.format().crc16 || d_cursor >= end)
        return;
    // A recording shorter than a frame still gives what follows its marker.
    gather(end), try_likeliest(found);
    if (d_last) {
        const double share = double(end - d_last->position) / d_period;
        found.back().frame.resize(size_t(std::max(0.0, share * d_code.format().frame_bytes - 4)));
        found.back().partial = true;
    }
}

} // namespace gr::deepspace
