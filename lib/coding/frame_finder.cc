#include "coding/frame_finder.h"

namespace gr::deepspace
{
namespace
{

constexpr int64_t slack = 16; // symbols that may be missing at either end of the stream
constexpr int64_t flywheel_frames = 8;
constexpr size_t most_tries = 6; // in one period

} // namespace

DEEPSPACE_SIMD std::vector<float> marker_scores(const float* symbols, size_t positions,
                                                const std::vector<float>& pattern)
{
    std::vector<float> sums(positions), powers(positions, 1e-30f);
    for (size_t k = 0; k < pattern.size(); ++k) {
        const float sign = pattern[k];
        for (size_t i = 0; i < positions && sign != 0; ++i) {
            sums[i] += sign * symbols[i + k];
            powers[i] += symbols[i + k] * symbols[i + k];
        }
    }
    for (size_t i = 0; i < positions; ++i)
        sums[i] /= std::sqrt(powers[i]);
    return sums;
}

FrameFinder::FrameFinder(const frame_format& format)
    : d_code(format), d_period(d_code.period()),
      d_reach(d_period + std::max(d_code.overhang(), d_code.pattern().size())),
      d_perfect(marker_scores(d_code.pattern().data(), 1, d_code.pattern())[0]), d_symbols(slack),
      d_first(-slack), d_cursor(-slack)
{
}

float FrameFinder::score(int64_t position) const
{
    return marker_scores(at(position), 1, d_code.pattern())[0];
}

// Whether the markers alone say that a frame starts here.
bool FrameFinder::is_credible(int64_t position, float score) const
{
    const float own = std::abs(score), next = std::abs(this->score(position + d_period));
    const int64_t since = d_last ? position - *d_last : -1;
    if (since > 0 && since <= flywheel_frames * d_period && since % d_period == 0)
        return own > std::min(3.5f, 0.7f * d_perfect);
    const float fair = std::min(4.7f, 0.88f * d_perfect);
    return std::min(own, next) > fair ||
           (d_perfect > 5.5f && own > std::min(6.f, 0.92f * d_perfect));
}

// A Reed-Solomon codeword that lost a few early bytes decodes to another one, moved along. The next
// marker gives it away by coming early.
bool FrameFinder::lost_whole_bytes(int64_t position) const
{
    const frame_format& f = d_code.format();
    const int64_t byte = f.convolutional == "none" ? 8 : 16, next = position + d_period;
    if (std::abs(score(next)) > 0.6f * d_perfect)
        return false;
    for (int64_t lost = byte; lost <= 16 * f.rs_depth * byte; lost += byte)
        if (std::abs(score(next - lost)) > 0.85f * d_perfect && d_perfect > 5.5f)
            return true;
    return false;
}

bool FrameFinder::try_frame(int64_t position, float score, std::vector<FoundFrame>& found)
{
    const bool credible = d_code.proves_itself() || is_credible(position, score);
    if (!credible && !(d_code.format().crc16 && std::abs(score) > 4.6))
        return false;
    const float polarity = score < 0 ? -1 : 1;
    const bool flipped = polarity * this->score(position + d_period) < -3.5;
    const auto decoded = d_code.decode(at(position), polarity, flipped, d_esn0);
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
void FrameFinder::search(int64_t end, std::vector<FoundFrame>& found)
{
    const int64_t first = d_cursor;
    const auto scores = marker_scores(at(first), end - first + d_period, d_code.pattern());
    const float least = std::min(d_code.format().turbo == "none" ? 3.8f : 4.3f, 0.7f * d_perfect);
    std::vector<std::pair<float, int64_t>> tries;
    for (int64_t i = 0; i < end - first; ++i) {
        const float own = std::abs(scores[i]), next = std::abs(scores[i + d_period]);
        const int64_t since = d_last ? first + i - *d_last : -1;
        const bool expected =
            since > 0 && since <= flywheel_frames * d_period && since % d_period == 0;
        // The marker a period later speaks for a weak one, and so does the last frame.
        if (first + i != d_tried && (own > least || (own > 2 && (expected || next > least + 0.7f))))
            tries.emplace_back(own + (expected ? 2 : 0) + std::max(next - 3, 0.f), first + i);
    }
    // A codeword moved by whole bytes may still decode, so the likeliest position goes first.
    if (d_code.proves_itself()) {
        std::sort(tries.rbegin(), tries.rend());
        tries.resize(std::min(tries.size(), most_tries));
    }
    for (const auto& [rank, position] : tries)
        if (try_frame(position, scores[position - first], found))
            return;
    d_cursor = end;
}

void FrameFinder::work(int64_t end, bool final, std::vector<FoundFrame>& found)
{
    // `end` is one past the last position at which a whole frame can start.
    while (d_cursor < end) {
        if (const int64_t expected = d_last.value_or(-2 * d_period) + d_period;
            expected >= d_cursor && expected != d_tried &&
            expected < end + (final ? 0 : d_period)) {
            if (expected >= end)
                break;
            const float own = score(expected);
            if (std::abs(own) > 0.6f * d_perfect && try_frame(expected, own, found))
                continue;
            d_tried = std::abs(own) > 0.6f * d_perfect ? expected : d_tried;
        }
        if (!final && d_cursor + d_period > end)
            break;
        search(std::min(d_cursor + d_period, end), found);
    }
    const int64_t spare = std::min<int64_t>(d_cursor - d_first, d_symbols.size());
    if (spare > d_period && !final) {
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + spare);
        d_first += spare;
    }
}

void FrameFinder::push(const float* symbols, size_t n, std::vector<FoundFrame>& found)
{
    d_symbols.insert(d_symbols.end(), symbols, symbols + n);
    zero_non_finite(d_symbols.data() + d_symbols.size() - n, n);
    work(d_first + int64_t(d_symbols.size()) - d_reach, false, found);
}

void FrameFinder::finish(std::vector<FoundFrame>& found)
{
    const int64_t end = d_first + d_symbols.size();
    d_symbols.resize(d_symbols.size() + d_reach + slack);
    work(end - d_period + (d_code.proves_itself() ? slack : 2), true, found);
    if (d_last || d_code.proves_itself() || d_code.format().crc16 || d_cursor >= end)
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
