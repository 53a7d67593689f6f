#include "edl/history.h"

namespace gr::deepspace
{

void History::append(std::vector<cf> samples)
{
    d_end += samples.size();
    d_chunks.push_back({std::move(samples), {}});
}

void History::drop_oldest()
{
    d_begin += d_chunks.front().samples.size();
    d_chunks.pop_front();
}

void History::keep_notches(size_t count)
{
    d_notches.resize(count);
    for (Chunk& held : d_chunks)
        held.amplitudes.resize(std::min(count, held.amplitudes.size()));
}

void History::remove_notch(size_t index)
{
    d_notches.erase(d_notches.begin() + index);
    for (Chunk& held : d_chunks)
        held.amplitudes.resize(std::min(index, held.amplitudes.size()));
}

void History::cancel(const Chunk& held, size_t from, size_t n, size_t notches, cf* out) const
{
    const auto subtract = [&](size_t k, size_t start, size_t count, cf* samples) {
        const cd amplitude = held.amplitudes[k];
        add_line(samples, count, -std::abs(amplitude),
                 {0, std::arg(amplitude) / two_pi, d_notches[k]}, start / sample_rate, sample_rate);
    };
    const size_t size = held.samples.size();
    while (held.amplitudes.size() < notches) {
        const size_t k = held.amplitudes.size();
        auto rest = held.samples;
        for (size_t earlier = 0; earlier < k; ++earlier)
            subtract(earlier, 0, size, rest.data());
        derotate(rest.data(), rest.data(), size, {0, 0, d_notches[k]}, 0, sample_rate);
        cd sum;
        for (cf value : rest)
            sum += value;
        held.amplitudes.push_back(sum / double(size));
    }
    for (size_t k = 0; k < notches; ++k)
        subtract(k, from, n, out);
}

void History::read(int64_t first, size_t n, size_t notches, cf* out) const
{
    const int64_t end = std::min<int64_t>(first + n, d_end);
    if (first < d_begin || end < first + int64_t(n))
        std::fill_n(out, n, cf());
    for (int64_t at = std::max(first, d_begin); at < end;) {
        const Chunk& held = d_chunks[(at - d_begin) / chunk];
        const size_t from = (at - d_begin) % chunk;
        const size_t count = std::min<int64_t>(held.samples.size() - from, end - at);
        std::copy_n(&held.samples[from], count, out + (at - first));
        cancel(held, from, count, notches, out + (at - first));
        at += count;
    }
}

std::vector<cf> View::read(int64_t first, size_t n) const
{
    std::vector<cf> samples(n);
    history->read(backwards ? 1 - first - int64_t(n) : first, n, notches, samples.data());
    if (backwards) {
        std::reverse(samples.begin(), samples.end());
        for (cf& value : samples)
            value = std::conj(value);
    }
    return samples;
}

} // namespace gr::deepspace
