#include "coding/erasures.h"

#include <numeric>
#include <random>

namespace gr::deepspace
{
namespace
{

constexpr size_t random_tries = 100; // about 2 ms; three times as many gain only 0.01 dB
constexpr float spread = 2;          // of the uniform noise on the log-odds, from end to end
// Wrong bytes expected, as a share of the parity, over which the tries are not worth their time.
constexpr double hopeless = 0.6;

std::vector<int> least_first(const std::vector<float>& values, size_t count)
{
    std::vector<int> order(values.size());
    std::iota(order.begin(), order.end(), 0);
    std::partial_sort(order.begin(), order.begin() + count, order.end(), [&](int a, int b) {
        return std::pair(values[a], a) < std::pair(values[b], b);
    });
    order.resize(count);
    return order;
}

} // namespace

double decode_with_erasures(const ReedSolomon& code, Bytes& word,
                            const std::vector<float>& reliabilities, double enough)
{
    const size_t parity = code.parity_bytes(), ordered_tries = parity / 2 - 1;
    double expected = 0;
    for (float reliability : reliabilities)
        expected += 1 / (1 + std::exp(reliability));
    if (expected > hopeless * parity)
        return 1;

    const Bytes received = word;
    const std::vector<int> order = least_first(reliabilities, word.size());
    // No set reaches past these.
    const size_t pool = std::min(word.size(), 2 * parity);
    std::minstd_rand random; // the same draws for each word, so that results repeat
    std::vector<float> noisy(pool);
    double least = 1;
    for (size_t n = 0; n < ordered_tries + random_tries && least >= enough; ++n) {
        const bool ordered = n < ordered_tries;
        for (size_t i = 0; i < pool; ++i)
            noisy[i] =
                reliabilities[order[i]] + (ordered ? 0 : spread * random() / float(random.max()));
        // Random sets spend a third to two thirds of the parity, which gains the most.
        const size_t pairs = ordered ? n : parity / 6 + n % (parity / 6 + 1);
        auto erasures = least_first(noisy, 2 * pairs);
        for (int& index : erasures)
            index = order[index];
        Bytes trial = received;
        const auto errors = code.decode(trial, erasures);
        if (!errors)
            continue;
        // A false codeword changes bytes at random, and the true one only unreliable ones.
        size_t reach = word.size();
        while (reach > pool && trial[order[reach - 1]] == received[order[reach - 1]])
            --reach;
        const double tries = ordered ? ordered_tries : random_tries;
        const double chance = 2 * tries * code.false_chance(reach, erasures.size(), *errors);
        if (chance < least)
            word = trial, least = chance;
    }
    return least;
}

} // namespace gr::deepspace
