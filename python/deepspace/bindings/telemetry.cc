#include "common.h"
#include "demodulation/flight_model.h"

#include <gnuradio/deepspace/carrier_pll.h>
#include <gnuradio/deepspace/costas_loop.h>
#include <gnuradio/deepspace/demodulator.h>
#include <gnuradio/deepspace/dttl.h>
#include <gnuradio/deepspace/telemetry_source.h>

namespace gr::deepspace
{
namespace
{

template <class Block, class Settings>
BlockClass<Block> loop_class(py::module& m, const char* name, const char* help)
{
    // A setter waits for the block's work in hand, so other Python threads are let run.
    return block_class<Block, Settings>(m, name, help)
        .def("set_loop_bandwidth_hz", &Block::set_loop_bandwidth_hz, Unlocked())
        .def("loop_bandwidth_hz", &Block::loop_bandwidth_hz, Unlocked());
}

} // namespace

void bind_telemetry(py::module& m)
{
    settings_class<pll_config>(m, "pll_config")
        .FIELD(pll_config, loop_bandwidth_hz)
        .FIELD(pll_config, order)
        .FIELD(pll_config, symbol_rate)
        .FIELD(pll_config, max_bandwidth_hz)
        .FIELD(pll_config, min_freq_hz)
        .FIELD(pll_config, max_freq_hz);
    settings_class<costas_config>(m, "costas_config")
        .FIELD(costas_config, symbol_rate)
        .FIELD(costas_config, subcarrier_hz)
        .FIELD(costas_config, waveform)
        .FIELD(costas_config, loop_bandwidth_hz)
        .FIELD(costas_config, order)
        .FIELD(costas_config, decimation)
        .FIELD(costas_config, min_freq_hz)
        .FIELD(costas_config, max_freq_hz);
    settings_class<dttl_config>(m, "dttl_config")
        .FIELD(dttl_config, symbol_rate)
        .FIELD(dttl_config, first_sample_s)
        .FIELD(dttl_config, bi_phase)
        .FIELD(dttl_config, window)
        .FIELD(dttl_config, order)
        .FIELD(dttl_config, loop_bandwidth_hz)
        .FIELD(dttl_config, rate_tolerance)
        .FIELD(dttl_config, remove_dc)
        .FIELD(dttl_config, k_sw)
        .FIELD(dttl_config, agc_halvings)
        .FIELD(dttl_config, nco_offset_ppm)
        .FIELD(dttl_config, tcxo_offset_ppm)
        .FIELD(dttl_config, esn0_db)
        .FIELD(dttl_config, remove_tones)
        .FIELD(dttl_config, randomized);
    settings_class<demodulator_config>(m, "demodulator_config")
        .FIELD(demodulator_config, sample_rate)
        .FIELD(demodulator_config, symbol_rate)
        .FIELD(demodulator_config, modulation)
        .FIELD(demodulator_config, subcarrier_hz)
        .FIELD(demodulator_config, subcarrier_waveform)
        .FIELD(demodulator_config, carrier_bandwidth_hz)
        .FIELD(demodulator_config, costas_bandwidth_hz)
        .FIELD(demodulator_config, symbol_bandwidth_hz)
        .FIELD(demodulator_config, k_sw)
        .FIELD(demodulator_config, randomized)
        .FIELD(demodulator_config, rolloff)
        .FIELD(demodulator_config, bt)
        .FIELD(demodulator_config, coherent)
        .FIELD(demodulator_config, min_freq_hz)
        .FIELD(demodulator_config, max_freq_hz)
        .FIELD(demodulator_config, search_budget);
    settings_class<telemetry_signal>(m, "telemetry_signal")
        .FIELD(telemetry_signal, duration_s)
        .FIELD(telemetry_signal, symbol_rate)
        .FIELD(telemetry_signal, symbols)
        .FIELD(telemetry_signal, modulation)
        .FIELD(telemetry_signal, subcarrier_hz)
        .FIELD(telemetry_signal, square_subcarrier)
        .FIELD(telemetry_signal, mod_index_rad)
        .FIELD(telemetry_signal, rolloff)
        .FIELD(telemetry_signal, bt)
        .FIELD(telemetry_signal, delay_s)
        .FIELD(telemetry_signal, clock_ppm)
        .FIELD(telemetry_signal, times_s)
        .FIELD(telemetry_signal, freqs_hz)
        .FIELD(telemetry_signal, radio_freq_hz)
        .FIELD(telemetry_signal, level_times_s)
        .FIELD(telemetry_signal, esn0_db)
        .FIELD(telemetry_signal, adc_bits)
        .FIELD(telemetry_signal, gain)
        .FIELD(telemetry_signal, seed)
        .FIELD(telemetry_signal, noise);

    loop_class<carrier_pll, pll_config>(m, "carrier_pll", "Keywords: the fields of pll_config.");
    loop_class<costas_loop, costas_config>(m, "costas_loop",
                                           "Keywords: the fields of costas_config.");
    loop_class<dttl, dttl_config>(m, "dttl", "Keywords: the fields of dttl_config.")
        .def("set_k_sw", &dttl::set_k_sw, Unlocked())
        .def("set_esn0_db", &dttl::set_esn0_db, Unlocked());
    loop_class<demodulator, demodulator_config>(m, "demodulator",
                                                "Keywords: the fields of demodulator_config.")
        .def("reconfigure", &demodulator::reconfigure, "config"_a, Unlocked())
        .def("set_frequency_limits", &demodulator::set_frequency_limits, "min_hz"_a, "max_hz"_a,
             Unlocked())
        .def("set_bandwidth_hz", &demodulator::set_bandwidth_hz, "loop"_a, "hz"_a, Unlocked())
        .def("set_status_interval_s", &demodulator::set_status_interval_s, "seconds"_a, Unlocked())
        .def("set_track_interval_s", &demodulator::set_track_interval_s, "seconds"_a, Unlocked())
        .def("search_again", &demodulator::search_again, Unlocked())
        .def("set_k_sw", &demodulator::set_k_sw, Unlocked())
        .def("set_esn0_db", &demodulator::set_esn0_db, Unlocked())
        .def("revisit_s", &demodulator::revisit_s, Unlocked())
        .def("replay_s", &demodulator::replay_s, Unlocked());
    block_class<telemetry_source, telemetry_signal>(m, "telemetry_source",
                                                    "Keywords: the fields of telemetry_signal.")
        .def("set_esn0_db", &telemetry_source::set_esn0_db, Unlocked())
        .def("set_clock_ppm", &telemetry_source::set_clock_ppm, Unlocked());
    m.def("_flight_gain", &flight_gain);
}

} // namespace gr::deepspace
