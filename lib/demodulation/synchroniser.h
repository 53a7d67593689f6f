// How every loop acquires, holds and regains lock, with no pull-in.
//
// While there is no lock, the output waits and the acquirer searches ahead of it. A hypothesis is
// verified by an open-loop fit; the loop is then run backwards to where the signal began, and the
// samples are replayed from there. In lock, a block counts only if it passes the lock test.
#pragma once

#include "acquisition/dwell_schedule.h"
#include "acquisition/hypothesis.h"
#include "demodulation/data_aid.h"
#include "frontend/line_list.h"

namespace gr::deepspace
{

struct LoopState {
    Motion motion; // on the stream's clock
    LockDetector level;
    LineList lines;
    Hypothesis origin;  // what it was started from
    double heard_s = 0; // the signal that its estimate rests on
    DataAid aid = {};
    cd recent = 0; // the line's amplitude over the last few updates
};

// What a loop did with one block. A block of no samples says that lock has just been lost.
struct LoopStatus {
    double t = 0; // of its end
    double freq_hz = 0, cn0_hz = 0, bandwidth_hz = 0;
    bool locked = false;
};

class Synchroniser
{
public:
    virtual ~Synchroniser() = default;

    // Works through one block, if there are samples enough, and says whether it did.
    bool step();
    const LoopStatus& status() const { return d_status; }
    // The line in that block, and what is known of it. A new run has another count of cycles.
    const LineSeries& line() const { return d_line; }
    const LockDetector& level() const { return d_state.level; }
    int line_multiple() const { return d_plan.line_order; }
    double rate_hz_s() const { return d_state.motion.rate; }
    bool has_data() const { return d_state.origin.explanation == Explanation::modulated; }
    int64_t runs() const { return d_runs; }
    int64_t position() const { return d_position; }
    bool ended() const { return closed() && d_position + int64_t(d_plan.unit) > available(); }

    // The next stage has found data at time t: the line that is held is the signal, and the search
    // can rest.
    void confirm(double t);
    // Searches again, and keeps what is held until something better is found.
    void doubt();
    // Lets go of what is held, and searches again.
    void drop();
    // The most by which the output waits for the search; and for which a strong signal goes unseen.
    double replay_s() const { return d_replay / d_plan.sample_rate; }
    double revisit_s() const { return d_schedule.reach(0) / d_plan.sample_rate; }
    // The bandwidth that the loop settles to.
    double bandwidth_hz() const { return settled_bandwidth_hz(d_state); }

protected:
    struct Plan {
        double sample_rate;
        std::vector<DwellPlan> dwells;
        double search_budget;
        double widest_bandwidth_hz;
        int line_order = 1;         // the line turns this many times as fast as the loop's phase
        bool is_rf_carrier = false; // so it drifts, and may lie anywhere among other lines
        size_t unit = 1;            // blocks are multiples of this many samples
        size_t margin = 0;          // samples beyond a block, either side, that the loop reads
        double below_hz = 0;        // how far under the carrier the loop's frequency lies
    };
    explicit Synchroniser(const Plan& plan);

    template <class Acquirer>
    static std::vector<DwellPlan> overlapped(const Acquirer& acquirer,
                                             const std::vector<int64_t>& lengths)
    {
        std::vector<DwellPlan> plans;
        for (int64_t length : lengths)
            plans.push_back({length, length / 2, acquirer.work_for(length)});
        return plans;
    }

    // The input.
    virtual int64_t available() const = 0;
    virtual bool closed() const = 0;
    virtual void forget_before(int64_t sample) = 0;

    // Hypotheses, best first, with time 0 at the dwell's first sample. Adds to `work`.
    virtual std::vector<Hypothesis> search(const Dwell& dwell, double false_alarm,
                                           double& work) = 0;
    // Readies a new state for these samples, in which it is about to be fitted, or has been.
    virtual void prepare(LoopState&, int64_t, size_t, bool /*fitted*/) {}
    // The state has just taken over from another, `step` cycles away. `fit` is its course
    // in the samples that verified it.
    virtual void start(double /*step*/, const Motion& /*fit*/, int64_t /*first*/, size_t /*n*/) {}

    // Runs the loop over n samples in about `updates` steps; at a bandwidth of 0, open.
    virtual LineSeries run(LoopState& state, int64_t first, size_t n, size_t updates,
                           double bandwidth_hz) = 0;
    // The last run was of the next n samples, and stands: its output is to be given.
    virtual void commit(const LineSeries& line, size_t n, bool locked) = 0;
    // Whether the line that is held is that of a signal, as far as the loop's output shows.
    virtual bool is_signal() const { return d_state.origin.explanation != Explanation::dc_offset; }
    virtual int order() const = 0;
    virtual double settled_bandwidth_hz(const LoopState& state) const = 0;

    double time_of(int64_t sample) const { return sample / d_plan.sample_rate; }
    // The course of a carrier that has been found, while longer dwells look at it again.
    std::optional<Motion> under_review(const Dwell& dwell) const;
    bool has_started() const { return d_state.heard_s > 0; }
    size_t margin() const { return d_plan.margin; }
    size_t shortest_dwell() const { return d_schedule.length(0); }

    LoopState d_state;

private:
    struct Handover {
        LoopState state;
        Motion fit;
        int64_t onset, fit_first, fit_end, review_until;
        size_t dwell_plan; // the index, in the schedule, of the dwell that found it
    };
    struct Pending {
        Dwell dwell;
        std::vector<Hypothesis> hypotheses;
        int64_t ready; // the sample at which their fits end
    };

    bool is_sure() const; // of a handover that is to come
    bool is_reviewing() const;
    bool is_redundant(const Dwell& dwell) const;
    bool is_searching() const;
    bool acquire();
    void look_at(Dwell dwell);
    void settle(int64_t end);
    bool is_worth_trying(const Hypothesis& hypothesis, const Dwell& dwell) const;
    size_t fit_length(const Hypothesis& hypothesis, const Dwell& dwell) const;
    bool verify(const Hypothesis& hypothesis, const Dwell& dwell, size_t n, double& work);
    int64_t find_onset(LoopState& state, int64_t from);
    void hand_over();
    std::optional<bool> outlasts_fade(LoopState state, int64_t from);
    void lose_lock();
    size_t block_length(const LoopState& state) const;
    double gear_bandwidth_hz(const LoopState& state) const;
    size_t updates_in(size_t n, double bandwidth_hz) const;
    int64_t most_held() const; // samples by which the search may be ahead of the output
    int64_t whole_units(double samples) const;

    const Plan d_plan;
    DwellSchedule d_schedule;
    std::vector<Pending> d_pending; // oldest first
    std::optional<Handover> d_handover;
    LoopStatus d_status;
    int64_t d_position = 0, d_replay, d_shortest_block;
    int64_t d_verified_until = 0; // before this, a block that fails is only coasted through
    int64_t d_lost_at = 0, d_patience, d_runs = 0;
    int64_t d_fade_until = 0; // before this, the loop stays closed through blocks that fail
    LineSeries d_line;
    bool d_locked = false;
};

} // namespace gr::deepspace
