#include "common.h"
#include "estimation/rate_ladder.h"

#include <gnuradio/deepspace/rate_estimator.h>
#include <gnuradio/deepspace/ssme.h>

namespace gr::deepspace
{

void bind_estimation(py::module& m)
{
    settings_class<ladder_config>(m, "ladder_config")
        .FIELD(ladder_config, base_rate)
        .FIELD(ladder_config, rate_base)
        .FIELD(ladder_config, max_power)
        .FIELD(ladder_config, method)
        .FIELD(ladder_config, pulse)
        .FIELD(ladder_config, timing_steps)
        .FIELD(ladder_config, block_symbols)
        .FIELD(ladder_config, real);
    py::class_<rate_estimate>(m, "RateEstimate",
                              "What estimate_rate found.\n\n"
                              "symbol_rate: the rung, in symbols/s.\n"
                              "esn0_db: Es/N0 in dB.\n"
                              "timing: of the first edge, in [0, 1) symbols.\n"
                              "confidence: from 0 to 1, of this rung against the others.\n"
                              "manchester: the pulse is bi-phase.\n"
                              "detected: there are symbols. If not, the rest means nothing.")
        .FIELD(rate_estimate, symbol_rate)
        .FIELD(rate_estimate, esn0_db)
        .FIELD(rate_estimate, timing)
        .FIELD(rate_estimate, confidence)
        .FIELD(rate_estimate, manchester)
        .FIELD(rate_estimate, detected)
        .def("__repr__", [](const rate_estimate& e) {
            return py::str("RateEstimate(symbol_rate={:g}, esn0_db={:.2f}, timing={:.3f}, "
                           "confidence={:.3f})")
                .format(e.symbol_rate, e.esn0_db, e.timing, e.confidence);
        });
    m.def("_estimate_rate", [](const Array<cf>& samples, double rate, const py::kwargs& k) {
        const RateLadder ladder(from_keywords<ladder_config>(rate, k));
        const py::gil_scoped_release unlocked;
        return ladder.estimate(samples.data(), samples.size());
    });
    BlockClass<ssme>(m, "ssme", "Es/N0 in dB from split symbols.")
        .def(py::init(&ssme::make), "samples_per_symbol"_a, "symbols"_a = 1000, "timing"_a = 0,
             "compensate_frequency"_a = true);
    BlockClass<rate_estimator>(m, "rate_estimator", "Keywords: the fields of ladder_config.")
        .def(py::init([](double rate, int blocks, const py::kwargs& k) {
                 return rate_estimator::make(from_keywords<ladder_config>(rate, k), blocks);
             }),
             "sample_rate"_a, "blocks"_a = 16);
}

} // namespace gr::deepspace
