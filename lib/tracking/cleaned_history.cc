#include "tracking/cleaned_history.h"

namespace gr::deepspace
{

CleanedHistory::CleanedHistory(History<cf>& samples, double sample_rate, size_t chunk)
    : sample_rate(sample_rate), chunk(chunk), d_samples(samples), d_lines(chunk_s())
{
}

void CleanedHistory::measure(LineList& lines, size_t index, const std::optional<Line>& carrier)
{
    if (lines.size() == 0)
        return;
    const int64_t first = begin() + index * chunk;
    std::vector<cf> samples(std::min<int64_t>(chunk, d_end - first));
    read(first, samples.size(), samples.data());
    const ChannelBlock block{samples.data(), samples.size(), sample_rate, first / sample_rate};
    for (const ListedLine& line : lines.cancel_piece(block, carrier))
        d_subtracted[index].push_back(line);
}

void CleanedHistory::take(size_t n, const std::optional<Line>& carrier)
{
    d_end += n;
    d_subtracted.emplace_back();
    measure(d_lines, d_subtracted.size() - 1, carrier);
}

void CleanedHistory::drop_oldest()
{
    d_samples.forget_before(std::min<int64_t>(begin() + chunk, d_end));
    d_subtracted.pop_front();
}

void CleanedHistory::list(const Line& line, double span_s,
                          const std::function<std::optional<Line>(double)>& carrier)
{
    LineList onward(chunk_s());
    onward.add(line, span_s);
    LineList back = onward;
    const auto count = int64_t(d_subtracted.size());
    const auto middle =
        std::clamp<int64_t>((line.motion.t * sample_rate - begin()) / chunk, 0, count);
    const auto follow = [&](LineList& lines, int64_t index) {
        measure(lines, index, carrier((begin() + (index + 0.5) * chunk) / sample_rate));
    };
    for (int64_t index = middle; index-- > 0;)
        follow(back, index);
    for (int64_t index = middle; index < count; ++index)
        follow(onward, index);
    d_lines.add(onward);
}

void CleanedHistory::unlist(double listed_hz)
{
    d_lines.remove(listed_hz);
    const auto is_it = [=](const ListedLine& line) { return line.listed_hz == listed_hz; };
    for (auto& lines : d_subtracted)
        lines.erase(std::remove_if(lines.begin(), lines.end(), is_it), lines.end());
}

std::vector<ListedLine> CleanedHistory::subtracted(double from_s, double to_s) const
{
    std::vector<ListedLine> all;
    const double first = std::max(0.0, (from_s * sample_rate - begin()) / chunk);
    const double end =
        std::min<double>(d_subtracted.size(), (to_s * sample_rate - begin()) / chunk);
    for (auto index = size_t(first); index < end; ++index)
        all.insert(all.end(), d_subtracted[index].begin(), d_subtracted[index].end());
    return all;
}

void CleanedHistory::read(int64_t first, size_t n, cf* out) const
{
    const int64_t end = std::min<int64_t>(first + n, d_end);
    if (first < begin() || end < first + int64_t(n))
        std::fill_n(out, n, cf());
    for (int64_t at = std::max(first, begin()), count; at < end; at += count) {
        count = std::min<int64_t>(chunk - (at - begin()) % chunk, end - at);
        d_samples.read(at, count, out + (at - first));
        for (const Line& line : d_subtracted[(at - begin()) / chunk])
            add_line(out + (at - first), count, -line.amplitude, line.motion, at / sample_rate,
                     sample_rate);
    }
}

View View::without(const Path& path) const
{
    return {history, backwards, std::make_shared<Removed>(Removed{path, {}})};
}

cd View::removed_amplitude(int64_t chunk_first) const
{
    const auto [entry, is_new] = removed->amplitudes.try_emplace(chunk_first);
    if (!is_new)
        return entry->second;
    const size_t size = std::clamp<int64_t>(history->end() - chunk_first, 0, history->chunk);
    std::vector<cf> piece;
    double count = 1e-9;
    const auto add = [&](size_t i, size_t n, const Motion* motion, double t0) {
        if (!motion)
            return;
        piece.resize(n);
        history->read(chunk_first + i, n, piece.data());
        entry->second +=
            double(n) * mean_along(piece.data(), n, motion->delayed(-t0), sample_rate());
        count += n;
    };
    removed->path.each_piece(chunk_first, size, sample_rate(), add);
    return entry->second /= count;
}

std::vector<cf> View::read(int64_t first, size_t n) const
{
    std::vector<cf> samples(n);
    if (backwards)
        first = 1 - first - int64_t(n);
    history->read(first, n, samples.data());
    const int64_t end = removed ? std::min<int64_t>(first + n, history->end()) : first;
    for (int64_t at = std::max(first, history->begin()), count; at < end; at += count) {
        const int64_t into = (at - history->begin()) % history->chunk;
        count = std::min<int64_t>(history->chunk - into, end - at);
        const cd size = removed_amplitude(at - into);
        const Motion turn{0, std::arg(size) / two_pi};
        const auto subtract = [&](size_t i, size_t length, const Motion* motion, double t0) {
            if (motion)
                add_line(&samples[at - first + i], length, -std::abs(size), *motion + turn, t0,
                         sample_rate());
        };
        removed->path.each_piece(at, count, sample_rate(), subtract);
    }
    if (backwards) {
        std::reverse(samples.begin(), samples.end());
        for (cf& value : samples)
            value = std::conj(value);
    }
    return samples;
}

} // namespace gr::deepspace
