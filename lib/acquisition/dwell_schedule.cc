#include "acquisition/dwell_schedule.h"

namespace gr::deepspace
{
namespace
{

// What a plan starts with, and may save beyond one dwell: so the first dwells come at once, and a
// few can follow each other closely when a signal comes and goes.
constexpr double savings_s = 1.2;  // of the whole budget
constexpr double first_dwells = 3; // the most that a plan starts with
constexpr double never = 4e18;

} // namespace

std::vector<int64_t> dwell_lengths(double shortest, double longest)
{
    longest = std::min(longest, longest_dwell_samples);
    std::vector<int64_t> lengths{int64_t(std::min(shortest, longest))};
    while (2 * lengths.back() <= longest)
        lengths.push_back(int64_t(std::min(4.0 * lengths.back(), longest)));
    return lengths;
}

DwellSchedule::DwellSchedule(const std::vector<DwellPlan>& plans, double sample_rate, double budget)
{
    const double total = within("search_budget", budget, 0.01, 1e4) * search_work_a_second;
    std::vector<double> needs;
    for (const DwellPlan& plan : plans)
        d_plans.push_back({plan}), needs.push_back(plan.work / plan.hop);
    std::sort(needs.begin(), needs.end());
    double left = total / sample_rate, level = 0;
    for (size_t i = 0; i < needs.size(); ++i)
        level = std::min(needs[i], left / (needs.size() - i)), left -= level;
    for (Plan& plan : d_plans) {
        plan.income = std::min(plan.work / plan.hop, level) + left / d_plans.size();
        plan.paid_at = -std::min(savings_s * total, first_dwells * plan.work) / plan.income;
    }
    d_savings = savings_s * total;
    restart(0);
}

void DwellSchedule::restart(int64_t from)
{
    d_from = from;
    for (Plan& plan : d_plans)
        plan.due = from + plan.length, plan.suspended = false;
}

int64_t DwellSchedule::next_end() const
{
    auto end = int64_t(never);
    for (const Plan& plan : d_plans)
        end = plan.suspended ? end : std::min(end, plan.end());
    return end;
}

std::optional<Dwell> DwellSchedule::next(int64_t available, bool final)
{
    const int64_t end = next_end();
    for (size_t i = 0; i < d_plans.size(); ++i)
        if (end <= available && !d_plans[i].suspended && d_plans[i].end() == end)
            return Dwell{i, end - d_plans[i].length, end};
    for (size_t i = 0; i < d_plans.size() && final; ++i) {
        Plan& plan = d_plans[i];
        const Dwell last{i, std::max(available - plan.length, d_from), available};
        const double work = plan.work * last.size() / plan.length;
        if (!std::exchange(plan.suspended, true) && last.first < last.end &&
            plan.paid_at + work / plan.income <= available)
            return last;
    }
    return std::nullopt;
}

void DwellSchedule::charge(const Dwell& dwell, double work, double sparsity)
{
    Plan& plan = d_plans[dwell.plan];
    plan.paid_at = std::max(plan.paid_at, dwell.end - (plan.work + d_savings) / plan.income) +
                   work / plan.income;
    plan.due = dwell.end + int64_t(plan.hop * sparsity);
}

void DwellSchedule::surcharge(const Dwell& dwell, double work)
{
    d_plans[dwell.plan].paid_at += work / d_plans[dwell.plan].income;
}

int64_t DwellSchedule::reach(size_t i) const
{
    const Plan& plan = d_plans[i];
    return plan.length + std::max(plan.hop, int64_t(plan.work / plan.income));
}

} // namespace gr::deepspace
