// The recent past of a stream, through which one stage hands its samples to the next.
#pragma once

#include "dsp/buffer.h"
#include "dsp/common.h"

#include <deque>
#include <memory>

namespace gr::deepspace
{

// Samples are addressed by their index in the stream. They lie in chunks, of which the last to be
// freed is the first to be used again, so a reader that keeps up works within the cache.
template <class Sample>
class History
{
public:
    History() = default;
    History(History&&) = default;
    History& operator=(History&&) = default;

    int64_t begin() const { return d_begin; }
    // One past the last sample that may be read.
    int64_t end() const { return d_released; }
    // The same, with those that the writer is still working on.
    int64_t stored() const { return d_stored; }
    bool closed() const { return d_closed; }

    // Adds n samples, which fill(done, out, count) writes span by span.
    template <class Fill>
    void store(size_t n, Fill fill)
    {
        const int64_t first = std::exchange(d_stored, d_stored + n);
        while (d_origin + int64_t(d_chunks.size()) * chunk < d_stored) {
            if (d_spare.empty())
                for (Chunk& fresh : d_slabs.emplace_back(slab_chunks()))
                    d_spare.push_back(&fresh);
            d_chunks.push_back(d_spare.back());
            d_spare.pop_back();
        }
        each_span(first, n, fill);
    }
    void release(int64_t end) { d_released = end; }
    void append(const Sample* samples, size_t n)
    {
        store(n, [&](size_t done, Sample* out, size_t count) {
            std::copy_n(samples + done, count, out);
        });
        release(d_stored);
    }
    void close() { d_released = d_stored, d_closed = true; }

    void forget_before(int64_t index)
    {
        d_begin = std::clamp(index, d_begin, d_released);
        for (; d_origin + chunk <= d_begin; d_origin += chunk) {
            d_spare.push_back(d_chunks.front());
            d_chunks.pop_front();
        }
    }

    // Calls use(offset from `first`, samples, count) on the parts of a range that are stored.
    template <class Use>
    void each_span(int64_t first, size_t n, Use use) const
    {
        const int64_t end = std::min<int64_t>(first + n, d_stored);
        for (int64_t at = std::max(first, d_begin), count; at < end; at += count) {
            const int64_t into = (at - d_origin) % chunk;
            count = std::min(chunk - into, end - at);
            auto* samples = reinterpret_cast<Sample*>(d_chunks[(at - d_origin) / chunk]->bytes);
            use(size_t(at - first), samples + into, size_t(count));
        }
    }

    // What is not held reads as zero.
    void read(int64_t first, size_t n, Sample* out) const
    {
        if (first < d_begin || first + int64_t(n) > d_stored)
            std::fill_n(out, n, Sample());
        each_span(first, n, [&](size_t done, const Sample* in, size_t count) {
            std::copy_n(in, count, out + done);
        });
    }
    template <class Vector = std::vector<Sample>>
    Vector read(int64_t first, size_t n) const
    {
        Vector samples(n);
        read(first, n, samples.data());
        return samples;
    }
    // The samples where they lie if they are in one piece, and otherwise copied to `spare`.
    const Sample* view(int64_t first, size_t n, std::vector<Sample>& spare) const
    {
        const Sample* whole = nullptr;
        each_span(first, n, [&](size_t, const Sample* in, size_t count) {
            whole = count == n ? in : nullptr;
        });
        if (whole)
            return whole;
        spare.resize(std::max(spare.size(), n));
        read(first, n, spare.data());
        return spare.data();
    }

private:
    static constexpr int64_t chunk = 1 << 15;
    struct Chunk {
        Chunk() {} // leaves its pages untouched
        alignas(64) char bytes[chunk * sizeof(Sample)];
    };
    // A short history grows by single chunks, and a long one keeps off the heap.
    size_t slab_chunks() const
    {
        constexpr size_t slab = (own_pages_bytes - 1) / sizeof(Chunk) + 1;
        return d_chunks.size() < slab ? 1 : slab;
    }

    std::vector<Aligned<Chunk>> d_slabs;
    std::deque<Chunk*> d_chunks;
    std::vector<Chunk*> d_spare;
    int64_t d_origin = 0, d_begin = 0, d_released = 0, d_stored = 0;
    bool d_closed = false;
};

} // namespace gr::deepspace
