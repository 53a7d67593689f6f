#include "estimation/ssme.h"
#include "blocks/stream_block.h"

#include <gnuradio/deepspace/ssme.h>

namespace gr::deepspace
{
namespace
{

class ssme_impl : public ssme, public stream_block
{
public:
    ssme_impl(double each, int symbols, double timing, bool compensate_frequency)
        : gr::block("ssme", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 1, sizeof(float))),
          d_estimator{each, compensate_frequency}, d_symbols(within("symbols", symbols, 2, 1e8)),
          d_start(within("timing", timing, 0, 1) * each)
    {
        require(each == 1 || each >= 2, "samples_per_symbol must be 1, or 2 or more, not ", each);
        require(each * symbols <= 1 << 26, "one estimate is over the limit of ", 1 << 26,
                " samples");
    }

private:
    void on_tag(const tag_t& tag) override
    {
        const double span = d_symbols * d_estimator.samples_per_symbol;
        pass_tag(tag, uint64_t(std::max(tag.offset - d_start, 0.0) / span), 1 / span);
    }

    size_t accept(const void* items, size_t n) override
    {
        const auto* samples = static_cast<const cf*>(items);
        const double span = d_symbols * d_estimator.samples_per_symbol;
        std::vector<float> estimates;
        for (size_t used = 0; used < n;) {
            const double edge = d_start + d_count * span - d_first;
            const auto needed = size_t(edge + span + 0.5);
            const cf* window = samples + used;
            const size_t count = std::min(n - used, needed - d_held.size());
            used += count;
            if (!d_held.empty() || count < needed) { // otherwise it is read where it lies
                d_held.insert(d_held.end(), window, window + count);
                window = d_held.data();
                if (d_held.size() < needed)
                    break;
            }
            const double esn0 = d_estimator.esn0(window, edge, d_symbols);
            estimates.push_back(to_db(esn0 > 1e-3 ? esn0 : 1e-3));
            d_held.clear();
            d_first += needed, ++d_count;
        }
        queue(0, estimates);
        return n;
    }

    SplitSymbols d_estimator;
    size_t d_symbols;
    double d_start;
    int64_t d_first = 0, d_count = 0;
    std::vector<cf> d_held;
};

} // namespace

ssme::sptr ssme::make(double samples_per_symbol, int symbols, double timing,
                      bool compensate_frequency)
{
    return gnuradio::make_block_sptr<ssme_impl>(samples_per_symbol, symbols, timing,
                                                compensate_frequency);
}

} // namespace gr::deepspace
