#include "tracking/view.h"

#include "frontend/tone_canceller.h"

namespace gr::deepspace
{

void NotchedHistory::drop_oldest()
{
    d_samples.forget_before(std::min<int64_t>(begin() + chunk, d_end));
    d_amplitudes.pop_front();
}

void NotchedHistory::keep_notches(size_t count)
{
    d_notches.resize(count);
    for (auto& amplitudes : d_amplitudes)
        amplitudes.resize(std::min(count, amplitudes.size()));
}

void NotchedHistory::remove_notch(size_t index)
{
    d_notches.erase(d_notches.begin() + index);
    for (auto& amplitudes : d_amplitudes)
        amplitudes.resize(std::min(index, amplitudes.size()));
}

void NotchedHistory::cancel(size_t index, size_t from, size_t n, size_t notches, cf* out) const
{
    auto& amplitudes = d_amplitudes[index];
    const auto subtract = [&](size_t k, size_t start, size_t count, cf* samples) {
        const double middle_s = (start + (count - 1) / 2.0) / sample_rate;
        subtract_tone(samples, count, sample_rate, d_notches[k],
                      amplitudes[k] * phasor(d_notches[k] * middle_s));
    };
    const int64_t first = begin() + index * chunk;
    const size_t size = std::min<int64_t>(chunk, d_end - first);
    while (amplitudes.size() < notches) {
        const size_t k = amplitudes.size();
        cd sum;
        d_samples.each_span(first, size, [&](size_t done, const cf* samples, size_t count) {
            std::vector<cf> rest(samples, samples + count);
            for (size_t earlier = 0; earlier < k; ++earlier)
                subtract(earlier, done, count, rest.data());
            sum +=
                double(count) * mean_along(rest.data(), count,
                                           {-(done / sample_rate), 0, d_notches[k]}, sample_rate);
        });
        amplitudes.push_back(sum / double(size));
    }
    for (size_t k = 0; k < notches; ++k)
        subtract(k, from, n, out);
}

void NotchedHistory::read(int64_t first, size_t n, size_t notches, cf* out) const
{
    const int64_t end = std::min<int64_t>(first + n, d_end);
    if (first < begin() || end < first + int64_t(n))
        std::fill_n(out, n, cf());
    for (int64_t at = std::max(first, begin()), count; at < end; at += count) {
        const size_t from = (at - begin()) % chunk;
        count = std::min<int64_t>(chunk - from, end - at);
        d_samples.read(at, count, out + (at - first));
        cancel((at - begin()) / chunk, from, count, notches, out + (at - first));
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
