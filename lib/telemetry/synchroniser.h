// How every loop avoids pull-in.
//
// Samples go through the loop a block at a time, and a block counts only if it passes the lock
// test. If it fails, the samples ahead are searched open-loop and the block is run again from what
// was found. If nothing is found, the loop coasts.
#pragma once

#include "dsp/oscillator.h"
#include "dsp/statistics.h"

#include <volk/volk.h>

#include <optional>

namespace gr::deepspace
{

// The energy of a line in a block, over the noise density, that a lock test needs.
constexpr double lock_energy = 40;

template <class Sample>
class Synchroniser
{
public:
    virtual ~Synchroniser() = default;

    void push(const Sample* samples, size_t n)
    {
        if (d_end + n > d_held.size())
            make_room(n);
        std::copy_n(samples, n, d_held.data() + d_end);
        zero_non_finite(d_held.data() + d_end, n);
        d_end += n;
    }
    void finish() { d_final = true; }

    // Works through one block, if there are samples enough, and says whether it did.
    bool step()
    {
        const size_t have = ahead();
        if (have > 0)
            take_notes();
        if (have == 0 || (!d_final && have < block_length() + margin()))
            return false;
        size_t n = std::min(have, block_length());
        blank(n);
        if (d_failed || !d_locked || wants_review() || !attempt(n)) {
            d_failed = true;
            if (!d_final && have < search_length() + margin())
                return false;
            blank(std::min(have, search_length()));
            const bool held = d_locked;
            const bool found = search(std::min(have, search_length()), held);
            d_failed = false;
            n = std::min({have, block_length(), search_length()});
            d_locked = (found || held) && attempt(n);
            if (!d_locked) // briefly, because what was found may begin within the block
                coast(n = std::min(n, shortest_block()));
        }
        d_used += n, d_position += n;
        return true;
    }

protected:
    virtual size_t block_length() const = 0;
    virtual size_t shortest_block() const = 0;
    virtual size_t search_length() const = 0;
    // Samples beyond the block, either side, that the loop may read.
    virtual size_t margin() const { return 0; }
    // Acts on what came with the samples up to the next one.
    virtual void take_notes() {}
    // Whether to search although locked, because the lock may be on the wrong thing.
    virtual bool wants_review() const { return false; }
    // Searches the next n samples; on success the loop's state is what it found.
    virtual bool search(size_t n, bool was_locked) = 0;
    // Runs the loop over n samples. It keeps the result only if it held lock.
    virtual bool attempt(size_t n) = 0;
    virtual void coast(size_t n) = 0;

    void unlock() { d_locked = false; }
    const Sample* samples() const { return d_held.data() + d_used; }
    int64_t position() const { return d_position; }
    size_t behind() const { return d_used; }
    size_t ahead() const { return d_end - d_used; }

private:
    // Takes the impulses out of the next n samples, each sample once.
    void blank(size_t n)
    {
        for (d_blanked = std::max(d_blanked, d_position); d_blanked < d_position + int64_t(n);) {
            const size_t done = d_blanked - d_position,
                         count = std::min(n - done, shortest_block());
            blank_impulses(reinterpret_cast<float*>(d_held.data() + d_used + done),
                           count * sizeof(Sample) / sizeof(float));
            d_blanked += count;
        }
    }

    // Drops what is spent, when that is at least as much as has to be moved.
    void make_room(size_t n)
    {
        if (const size_t spent = d_used - std::min(d_used, margin()); 2 * spent >= d_end) {
            std::copy(d_held.begin() + spent, d_held.begin() + d_end, d_held.begin());
            d_used -= spent, d_end -= spent;
        }
        d_held.resize(std::max(d_held.size(), d_end + n));
    }

    std::vector<Sample> d_held;
    size_t d_used = 0, d_end = 0;
    int64_t d_position = 0, d_blanked = 0;
    bool d_locked = false, d_failed = false, d_final = false;
};

// Whether no eighth of a block is much quieter than the whole. A strong signal in part of a block
// must not pass for a weak one in all of it.
inline bool is_even(const std::vector<float>& block)
{
    const auto power = [&](size_t first, size_t n) {
        float sum = 0;
        volk_32f_x2_dot_prod_32f(&sum, block.data() + first, block.data() + first, n);
        return sum / n;
    };
    const size_t length = std::max<size_t>(32, block.size() / 8);
    const float least = power(0, block.size()) / 4;
    for (size_t first = 0; first + length <= block.size(); first += length)
        if (power(first, length) < least)
            return false;
    return true;
}

// What was only just found may be the first moments of a strong signal. Its fit is then poor, and
// the long block that a weak signal needs would hold the loop on that fit.
struct Glimpse {
    double cn0_hz, sample_rate;
    size_t found_in;

    // The window to look in before trusting it, or 0.
    size_t further(size_t available) const
    {
        const double length = std::max(4.0 * found_in, 80 / cn0_hz * sample_rate);
        const bool marginal = cn0_hz * found_in < 200 * sample_rate;
        return marginal && found_in < available ? std::min<double>(length, available) : 0;
    }
    // The longer window's fit is the better one, unless the line moves or ends within it.
    bool yields_to(double other_cn0_hz) const { return other_cn0_hz > 0.6 * cn0_hz; }
};

// Search windows that grow fourfold. While nothing is found, each is tried at a pace that keeps its
// share of the work small.
class WindowLadder
{
public:
    WindowLadder(double shortest, double longest)
    {
        for (double length = shortest; d_rungs.empty() || length <= longest; length *= 4)
            d_rungs.push_back({size_t(std::min(length, longest)), 0});
    }
    size_t shortest() const { return d_rungs.front().length; }
    bool found_close() const { return d_found_close; }
    size_t longest() const { return d_rungs.back().length; }

    // Calls look(length) on the rungs that are due, shortest first, until one says true.
    template <class Look>
    bool climb(int64_t position, size_t available, bool urgent, Look look)
    {
        for (Rung& rung : d_rungs) {
            if (urgent || position >= rung.due) {
                const bool found = look(std::min(rung.length, available));
                rung.due = position + rung.length / (found ? 8 : 2);
                d_found_close = found && &rung == &d_rungs.front();
                if (found)
                    return true;
            }
            if (rung.length >= available)
                break;
        }
        return false;
    }

    // A long window makes a faint, false line of a strong one that drifts and begins within it,
    // and the long block that a faint line needs would pass over the signal. This looks for that
    // signal in the shorter windows: amplitude_at(first, length) gives their strongest line, or 0.
    template <class Strongest>
    bool outshone(const Glimpse& found, double amplitude, size_t available,
                  Strongest amplitude_at) const
    {
        const size_t span = std::min<double>(
            available,
            std::max<double>(found.found_in, lock_energy / found.cn0_hz * found.sample_rate));
        for (const Rung& rung : d_rungs)
            for (size_t third = 3; third > 0 && 2 * rung.length < found.found_in; --third)
                if (amplitude_at((span - rung.length) * third / 3, rung.length) > 2.2 * amplitude)
                    return true;
        return false;
    }

private:
    struct Rung {
        size_t length;
        int64_t due;
    };
    std::vector<Rung> d_rungs;
    bool d_found_close = false;
};

} // namespace gr::deepspace
