#include "coding/seams.h"

#include <numeric>

namespace gr::deepspace
{
namespace
{

// A sound run reaches x nats of evidence with a chance under exp(-x). This much more than the
// logarithm of the number of runs is taken for a fault.
constexpr float fault_nats = 3.5f;
constexpr float surest_nats = 12; // of one symbol
constexpr float sound_nats = -3;  // at which a run is no longer followed
constexpr size_t longest_run_bits = 24;
constexpr float ln2 = 0.693f;

// ln((1 + exp(-llr)) / 2): the evidence that a symbol is a random one, and not the one expected.
float foreign_nats(float llr)
{
    return std::max(-llr, 0.f) - ln2 + std::max(0.f, ln2 - 0.35f * std::abs(llr));
}

DEEPSPACE_SIMD float sum_of(const float* z, size_t n)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t k = 0; k < n; ++k)
        sum += z[k];
    return sum;
}

struct Moments {
    float sum, squared_steps, count, pairs; // without the punctured symbols, which are 0
};

DEEPSPACE_SIMD Moments moments_of(const float* z, size_t n)
{
    float sum = 0, steps = 0, count = 1e-9f, pairs = 1e-9f;
#pragma omp simd reduction(+ : sum, steps, count, pairs)
    for (size_t k = 1; k < n; ++k) {
        const float both = z[k] * z[k - 1] != 0 ? 1.f : 0.f, step = z[k] - z[k - 1];
        sum += z[k];
        count += z[k] != 0 ? 1.f : 0.f;
        steps += both * step * step;
        pairs += both;
    }
    return {sum, steps, count, pairs};
}

class Runs
{
public:
    // The noise is measured in the differences of neighbours, which fading leaves alone.
    explicit Runs(const SeamView& view) : d_z(view.agreements.data())
    {
        const auto [sum, steps, count, pairs] = moments_of(d_z + view.first, view.end - view.first);
        d_amplitude = sum / count;
        const float variance =
            std::max(steps / pairs / 2, 2 * d_amplitude * d_amplitude / surest_nats);
        d_density = count / (view.end - view.first), d_variance = steps / pairs / 2;
        d_scale = 2 * d_amplitude / (variance + 1e-30f);
    }

    float llr(size_t k) const { return d_scale * d_z[k]; }

    // Of the agreement that these symbols would have if they were sound.
    float share(size_t first, size_t end) const
    {
        return sum_of(d_z + first, end - first) / (d_amplitude * d_density * (end - first));
    }

    // Whether their power exceeds the noise's by a third of the word's signal.
    bool holds_signal(size_t first, size_t end) const
    {
        const float energy = std::inner_product(d_z + first, d_z + end, d_z + first, 0.f);
        return energy / d_density / (end - first) > d_variance + d_amplitude * d_amplitude / 3;
    }

    // The most evidence that a run from `from` on is foreign, or has faded to nothing from half
    // the usual amplitude.
    float evidence(size_t from, int step, size_t length) const
    {
        float foreign = 0, faded = 0, most = 0;
        for (size_t k = from; length-- > 0 && std::max(foreign, faded) > sound_nats; k += step) {
            foreign += foreign_nats(llr(k));
            faded += d_scale * d_amplitude / 16 - llr(k) / 4;
            most = std::max({most, foreign, faded});
        }
        return most;
    }

    // The most evidence that such a run is inverted, and neither sound nor random.
    float inversion(size_t from, int step, size_t length) const
    {
        float inverted = 0, foreign = 0, most = 0;
        for (size_t k = from; length-- > 0 && inverted > sound_nats; k += step) {
            inverted -= llr(k), foreign += foreign_nats(llr(k));
            most = std::max(most, inverted - std::max(foreign, 0.f));
        }
        return most;
    }

private:
    const float* d_z;
    float d_amplitude, d_variance, d_scale;
    float d_density; // the share of the symbols that are not punctured
};

// Turns these symbols over if they disagree on the whole, and says whether they did.
bool set_upright(std::vector<float>& z, size_t first, size_t end)
{
    const bool inverted = sum_of(&z[first], end - first) < 0;
    if (inverted)
        std::transform(z.begin() + first, z.begin() + end, z.begin() + first, std::negate());
    return inverted;
}

// A quasi-cyclic word that is read out of place is wrong at one end of every cycle.
float slip_evidence(const Runs& runs, const SeamView& view, size_t cycle)
{
    float most = 0;
    for (bool at_end : {false, true}) {
        float sum = 0;
        for (size_t k = 0; k < std::min(longest_run_bits, cycle / 2); ++k) {
            for (size_t start = view.first; start + cycle <= view.end; start += cycle)
                sum += foreign_nats(runs.llr(start + (at_end ? cycle - 1 - k : k)));
            most = std::max(most, sum);
        }
    }
    return most;
}

bool leaves_no_trace(const Runs& runs, const SeamView& view, const Codec& codec, bool word_inverted,
                     bool next_inverted)
{
    std::vector<size_t> seams = view.differential ? std::vector<size_t>() : codec.flip_seams();
    const bool flips = !seams.empty();
    if (!flips)
        seams = {0, codec.coded_bits()};
    const size_t longest = longest_run_bits * view.symbols_a_bit;
    std::vector<float> evidence;
    float inversion = 0;
    for (size_t seam : seams) {
        const size_t at = view.first + seam * view.symbols_a_bit;
        const size_t before = at > view.first || flips ? at : 0;
        const size_t after = at < view.end || view.next_in_place ? view.end + view.first - at : 0;
        evidence.push_back(std::max(runs.evidence(at - 1, -1, std::min(before, longest)),
                                    runs.evidence(at, 1, std::min(after, longest))));
        if (evidence.back() > fault_nats)
            inversion = std::max({inversion, runs.inversion(at - 1, -1, std::min(before, longest)),
                                  runs.inversion(at, 1, std::min(after, longest))});
    }
    const float fault = fault_nats + std::log(2.f * seams.size());
    const size_t cycle = codec.shifts().cycle;
    // A flip that was undone may have been made instead, right at a seam.
    const auto is_by_the_mend = [&](size_t seam) {
        const double apart = double(view.first + seam * view.symbols_a_bit) - *view.mended_at;
        return std::abs(apart) < longest / 3;
    };
    if (view.mended_at && flips &&
        (!view.next_in_place || std::any_of(seams.begin(), seams.end(), is_by_the_mend)))
        return false;
    if (!view.next_in_place || view.mended_at)
        return !word_inverted && *std::max_element(evidence.begin(), evidence.end()) < fault &&
               (cycle == 0 || slip_evidence(runs, view, cycle) < fault);
    if (next_inverted) { // one flip lies between the markers, and must show where it was put
        const float own = std::exchange(word_inverted ? evidence.front() : evidence.back(), 0);
        return own > fault && *std::max_element(evidence.begin(), evidence.end()) < fault;
    }
    // The markers agree, so it would take two flips: both must leave a trace, or one be plain.
    std::partial_sort(evidence.begin(), evidence.begin() + 2, evidence.end(), std::greater());
    return inversion < fault && (evidence[0] + evidence[1] < 2 * fault || evidence[1] < fault / 2);
}

} // namespace

SeamVerdict examine_seams(SeamView view, const Codec& codec)
{
    const bool flips = !view.differential && !codec.flip_seams().empty();
    if (!flips && (view.next_in_place || !codec.shifts().decodable))
        return {};
    std::vector<float>& z = view.agreements;
    const size_t beyond = view.end + view.first;
    const bool word_inverted = set_upright(z, view.first, view.end) && !view.differential;
    const bool next_inverted = set_upright(z, view.end, beyond);
    if (const size_t eighth = (view.end - view.first) / 8; view.differential) {
        set_upright(z, view.first, view.first + eighth);
        set_upright(z, view.end - eighth, view.end);
    }
    const Runs runs(view);
    const bool has_marker = runs.share(view.end, beyond) > 0.5;
    return {!leaves_no_trace(runs, view, codec, word_inverted, next_inverted) ||
                (flips && has_marker && next_inverted && !view.next_in_place),
            !view.next_in_place && !has_marker && runs.holds_signal(beyond, z.size())};
}

} // namespace gr::deepspace
