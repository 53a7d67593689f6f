#include "common.h"

#include <gnuradio/deepspace/array_aligner.h>
#include <gnuradio/deepspace/array_combiner.h>
#include <gnuradio/deepspace/array_phaser.h>

namespace gr::deepspace
{

void bind_array(py::module& m)
{
    settings_class<aligner_config>(m, "aligner_config")
        .FIELD(aligner_config, inputs)
        .FIELD(aligner_config, symbol_rate)
        .FIELD(aligner_config, suppressed_carrier)
        .FIELD(aligner_config, by_correlation)
        .FIELD(aligner_config, mute_unaligned);
    settings_class<combiner_config>(m, "combiner_config")
        .FIELD(combiner_config, inputs)
        .FIELD(combiner_config, order)
        .FIELD(combiner_config, dynamics)
        .FIELD(combiner_config, loop_bandwidth_hz)
        .FIELD(combiner_config, update_s)
        .FIELD(combiner_config, rho)
        .FIELD(combiner_config, process)
        .FIELD(combiner_config, coupling)
        .FIELD(combiner_config, noise)
        .FIELD(combiner_config, amplitudes)
        .FIELD(combiner_config, steady_state)
        .FIELD(combiner_config, scheme)
        .FIELD(combiner_config, aligned_symbols)
        .FIELD(combiner_config, detector)
        .FIELD(combiner_config, symbol_rate)
        .FIELD(combiner_config, keep_doppler);

    block_class<array_aligner, aligner_config>(m, "array_aligner",
                                               "Keywords: the fields of aligner_config.");
    block_class<array_combiner, combiner_config>(m, "array_combiner",
                                                 "Keywords: the fields of combiner_config.");
    BlockClass<array_phaser>(m, "array_phaser", "Keywords: the fields of tracker_config.")
        .def(py::init([](double sample_rate, int inputs, const py::kwargs& keywords) {
                 return array_phaser::make(from_keywords<tracker_config>(sample_rate, keywords),
                                           inputs);
             }),
             "sample_rate"_a, "inputs"_a = 2)
        .def("lag_s", &array_phaser::lag_s);
}

} // namespace gr::deepspace
