// When to search, and for how long: the one policy of every acquirer.
#pragma once

#include "dsp/common.h"

#include <optional>

namespace gr::deepspace
{

// Work is counted in FFT points, each about 5 ns of one core, and never by the clock, so results
// repeat. A search may spend this much for each second of signal, whatever the sample rate: all
// that a band of 100 kHz can use, and 2.5 points a sample at 10 MS/s.
constexpr double search_work_a_second = 2.5e7;
// Samples in one dwell, which bounds its memory.
constexpr double longest_dwell_samples = 1 << 22;

// One length of search, in samples. It would be repeated every `hop` if work were free.
struct DwellPlan {
    int64_t length, hop;
    double work;
};

struct Dwell {
    size_t plan;
    int64_t first, end;
    size_t size() const { return end - first; }
};

// Lengths that grow fourfold up to `longest`.
std::vector<int64_t> dwell_lengths(double shortest, double longest);

// The plans share the budget equally, and what one does not need goes to the rest. In a wide band
// the long dwells therefore come seldom, and the short ones still come often.
class DwellSchedule
{
public:
    // `budget` multiplies search_work_a_second.
    DwellSchedule(const std::vector<DwellPlan>& plans, double sample_rate, double budget = 1);

    // Searches anew from this sample on. Work that has been done is still paid for.
    void restart(int64_t from);
    // Ends a plan's dwells until the next restart.
    void suspend(size_t plan) { d_plans[plan].suspended = true; }

    // The end of the next dwell; the largest number if there is none.
    int64_t next_end() const;
    // The next dwell that ends by sample `available`. With `final`, each plan that can afford it
    // also gets a last, shorter one.
    std::optional<Dwell> next(int64_t available, bool final);
    // Books the work that a dwell took, and sets the time of the next: `sparsity` hops on, at
    // least.
    void charge(const Dwell& dwell, double work, double sparsity = 1);
    // Books work that a dwell has led to since.
    void surcharge(const Dwell& dwell, double work);

    size_t size() const { return d_plans.size(); }
    int64_t length(size_t plan) const { return d_plans[plan].length; }
    // The most samples for which a signal can go unnoticed by this plan.
    int64_t reach(size_t plan) const;

private:
    struct Plan : DwellPlan {
        double income = 0;  // work a sample
        double paid_at = 0; // the sample at which its savings were nothing
        int64_t due = 0;
        bool suspended = false;
        int64_t affordable() const { return int64_t(paid_at + work / income); }
        int64_t end() const { return std::max(due, affordable()); }
    };
    std::vector<Plan> d_plans;
    int64_t d_from = 0;
    double d_savings;
};

} // namespace gr::deepspace
