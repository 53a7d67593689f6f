#include "coding/frame_sync.h"

namespace gr::deepspace
{
namespace
{

constexpr int64_t slack = 16; // symbols that may be missing at either end of the stream
constexpr int64_t flywheel_frames = 8;
// A search goes a quarter of a period at a time, so that the first frame waits no longer than that.
constexpr int64_t strides = 4;
constexpr size_t most_tries = 2; // in one stride

// Marker scores, in standard deviations of random data. Each holds for a marker long enough to
// reach it; for a shorter one, the share of a perfect score stands in.
struct Level {
    float score, share;
    float of(float perfect) const { return std::min(score, share * perfect); }
};
constexpr Level worth_decoding{3.8f, 0.7f};  // about one position in 7000 of random data
constexpr Level worth_iterating{4.3f, 0.7f}; // one in 60,000, where a try is dear
constexpr Level where_expected{3.5f, 0.7f};  // without a code to prove the frame
constexpr Level twice_a_period_apart{4.7f, 0.88f}, alone{6, 0.92f};
constexpr float least_score = 2;  // of a marker that its neighbours speak for
constexpr float crc_score = 4.6f; // with a CRC's 16 bits, one false frame in 10^10 positions
constexpr float long_marker_score = 5.5f; // a perfect one of 32 symbols

} // namespace

DEEPSPACE_SIMD std::vector<float> marker_scores(const float* symbols, size_t positions,
                                                const std::vector<float>& pattern)
{
    constexpr size_t tile = 64; // positions whose sums stay in registers
    std::vector<float> sums(positions);
    for (size_t first = 0; first < positions; first += tile) {
        float sum[tile] = {}, power[tile] = {};
        const auto correlate = [&](auto count) {
            for (size_t k = 0; k < pattern.size(); ++k) {
                const float sign = pattern[k], used = sign * sign, *x = symbols + first + k;
#pragma omp simd
                for (size_t i = 0; i < count; ++i)
                    sum[i] += sign * x[i], power[i] += used * x[i] * x[i];
            }
            for (size_t i = 0; i < count; ++i)
                sums[first + i] = sum[i] / std::sqrt(power[i] + 1e-30f);
        };
        if (positions - first >= tile)
            correlate(std::integral_constant<size_t, tile>());
        else
            correlate(positions - first);
    }
    return sums;
}

FrameSync::FrameSync(const frame_format& format)
    : d_code(format), d_period(d_code.period()),
      d_reach(d_period + std::max(d_code.overhang(), d_code.pattern().size())),
      d_perfect(marker_scores(d_code.pattern().data(), 1, d_code.pattern())[0]), d_symbols(slack),
      d_first(-slack), d_cursor(-slack)
{
}

float FrameSync::score(int64_t position) const
{
    return marker_scores(at(position), 1, d_code.pattern())[0];
}

// Whether the markers alone say that a frame starts here.
bool FrameSync::is_credible(int64_t position, float score) const
{
    const float own = std::abs(score), next = std::abs(this->score(position + d_period));
    const int64_t since = d_last ? position - *d_last : -1;
    if (since > 0 && since <= flywheel_frames * d_period && since % d_period == 0)
        return own > where_expected.of(d_perfect);
    return std::min(own, next) > twice_a_period_apart.of(d_perfect) ||
           (d_perfect > long_marker_score && own > alone.of(d_perfect));
}

// A Reed-Solomon codeword that lost a few early bytes decodes to another one, moved along. The next
// marker gives it away by coming early.
bool FrameSync::lost_whole_bytes(int64_t position) const
{
    const int64_t byte = d_code.symbols_a_byte(), next = position + d_period;
    if (std::abs(score(next)) > 0.6f * d_perfect)
        return false;
    for (int64_t lost = byte; lost <= int64_t(d_code.codec().cyclic_reach()) * byte; lost += byte)
        if (std::abs(score(next - lost)) > 0.85f * d_perfect && d_perfect > long_marker_score)
            return true;
    return false;
}

bool FrameSync::try_frame(int64_t position, float score, std::vector<FoundFrame>& found)
{
    const bool credible = d_code.codec().proves_itself() || is_credible(position, score);
    if (!credible && !(d_code.format().crc16 && std::abs(score) > crc_score))
        return false;
    const float polarity = score < 0 ? -1 : 1;
    const bool flipped = polarity * this->score(position + d_period) < -where_expected.score;
    const auto decoded = d_code.decode(at(position), polarity, {d_esn0, flipped});
    if (!decoded || !(credible || decoded->checked))
        return false;
    if (decoded->corrected_bytes > 0 && lost_whole_bytes(position))
        return false;
    found.push_back({*decoded, position, score < 0, false});
    d_last = position;
    d_cursor = position + d_period - std::min(slack, d_period / 2);
    return true;
}

// Tries the likely positions from the cursor to `end`, and moves the cursor on.
void FrameSync::search(int64_t end, std::vector<FoundFrame>& found)
{
    const int64_t first = d_cursor;
    const int64_t byte = d_code.symbols_a_byte();
    const int64_t reach = std::min<int64_t>(d_code.codec().cyclic_reach() * byte, d_period);
    const auto scores = marker_scores(at(first), end - first + reach, d_code.pattern());
    const auto later = marker_scores(at(first + d_period), end - first, d_code.pattern());
    const float least =
        (d_code.format().turbo == "none" ? worth_decoding : worth_iterating).of(d_perfect);
    std::vector<std::pair<float, int64_t>> tries;
    for (int64_t i = 0; i < end - first; ++i) {
        const float own = std::abs(scores[i]), next = std::abs(later[i]);
        if (own <= least_score || first + i == d_tried)
            continue;
        const int64_t since = d_last ? first + i - *d_last : -1;
        const bool expected =
            since > 0 && since <= flywheel_frames * d_period && since % d_period == 0;
        // The marker a period later speaks for a weak one, and so does the last frame.
        bool likely = own > least || expected || next > least + 0.7f;
        // A codeword read a few bytes early may decode too, so a clearer marker there goes first.
        for (int64_t j = i + byte; likely && j <= i + reach; j += byte)
            likely = first + j < end || std::abs(scores[j]) <= std::max(own, least);
        if (likely)
            tries.emplace_back(own + (expected ? 2 : 0) + std::max(next - 3, 0.f), first + i);
    }
    // A codeword moved by whole bytes may still decode, so the likeliest position goes first.
    if (d_code.codec().proves_itself()) {
        std::sort(tries.rbegin(), tries.rend());
        tries.resize(std::min(tries.size(), most_tries));
    }
    for (const auto& [rank, position] : tries)
        if (try_frame(position, scores[position - first], found))
            return;
    d_cursor = end;
}

void FrameSync::work(int64_t end, bool final, std::vector<FoundFrame>& found)
{
    // `end` is one past the last position at which a whole frame can start.
    const int64_t stride = d_period / strides + 1;
    while (d_cursor < end) {
        if (const int64_t expected = d_last.value_or(-2 * d_period) + d_period;
            expected >= d_cursor && expected < d_cursor + stride && expected != d_tried &&
            expected < end + (final ? 0 : stride)) {
            if (expected >= end)
                break;
            const float own = score(expected);
            if (std::abs(own) > 0.6f * d_perfect && try_frame(expected, own, found))
                continue;
            d_tried = std::abs(own) > 0.6f * d_perfect ? expected : d_tried;
        }
        if (!final && d_cursor + stride > end)
            break;
        search(std::min(d_cursor + stride, end), found);
    }
    const int64_t spare = std::min<int64_t>(d_cursor - d_first, d_symbols.size());
    if (2 * spare > int64_t(d_symbols.size()) && !final) {
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + spare);
        d_first += spare;
    }
}

void FrameSync::push(const float* symbols, size_t n, std::vector<FoundFrame>& found)
{
    d_symbols.insert(d_symbols.end(), symbols, symbols + n);
    zero_non_finite(d_symbols.data() + d_symbols.size() - n, n);
    work(d_first + int64_t(d_symbols.size()) - d_reach, false, found);
}

void FrameSync::finish(std::vector<FoundFrame>& found)
{
    const int64_t end = d_first + d_symbols.size();
    d_symbols.resize(d_symbols.size() + 2 * d_reach + slack);
    work(end - d_period + (d_code.codec().proves_itself() ? slack : 2), true, found);
    if (d_last || d_code.codec().proves_itself() || d_code.format().crc16 || d_cursor >= end)
        return;
    // A recording shorter than a frame still gives what follows its marker.
    search(end, found);
    if (d_last) {
        const double share = double(end - *d_last) / d_period;
        found.back().frame.resize(size_t(std::max(0.0, share * d_code.format().frame_bytes - 4)));
        found.back().partial = true;
    }
}

} // namespace gr::deepspace
