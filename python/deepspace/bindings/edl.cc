#include "acquisition/chirp_search.h"
#include "common.h"

#include <gnuradio/deepspace/carrier_tracker.h>
#include <gnuradio/deepspace/chirp_acquirer.h>
#include <gnuradio/deepspace/doppler_remover.h>
#include <gnuradio/deepspace/edl_source.h>
#include <gnuradio/deepspace/tone_bank.h>

namespace gr::deepspace
{
namespace
{

void bind_settings(py::module& m)
{
    settings_class<search_config>(m, "search_config")
        .FIELD(search_config, resolution_hz)
        .FIELD(search_config, periodograms)
        .FIELD(search_config, min_freq_hz)
        .FIELD(search_config, max_freq_hz)
        .FIELD(search_config, max_rate_hz_s)
        .FIELD(search_config, rate_step_hz_s)
        .FIELD(search_config, max_accel_hz_s2)
        .FIELD(search_config, false_alarm)
        .FIELD(search_config, use_symmetry)
        .FIELD(search_config, threads);
    settings_class<tone_plan>(m, "tone_plan")
        .FIELD(tone_plan, base_hz)
        .FIELD(tone_plan, spacing_hz)
        .FIELD(tone_plan, count)
        .FIELD(tone_plan, duration_s)
        .FIELD(tone_plan, mod_index_deg);
    settings_class<tracker_config>(m, "tracker_config")
        .FIELD(tracker_config, method)
        .FIELD(tracker_config, schedule)
        .FIELD(tracker_config, min_freq_hz)
        .FIELD(tracker_config, max_freq_hz)
        .FIELD(tracker_config, max_rate_hz_s)
        .FIELD(tracker_config, lag_s)
        .FIELD(tracker_config, interval_s)
        .FIELD(tracker_config, tones)
        .FIELD(tracker_config, predict_times_s)
        .FIELD(tracker_config, predict_freqs_hz)
        .FIELD(tracker_config, threads)
        .FIELD(tracker_config, search_budget);
    settings_class<edl_signal>(m, "edl_signal")
        .FIELD(edl_signal, duration_s)
        .FIELD(edl_signal, times_s)
        .FIELD(edl_signal, freqs_hz)
        .FIELD(edl_signal, level_times_s)
        .FIELD(edl_signal, levels_dbhz)
        .FIELD(edl_signal, tone_starts_s)
        .FIELD(edl_signal, tone_freqs_hz)
        .FIELD(edl_signal, mod_index_deg)
        .FIELD(edl_signal, seed)
        .FIELD(edl_signal, noise);
}

void bind_search(py::module& m)
{
    py::class_<acquisition>(
        m, "Acquisition",
        "A spectral line: freq_hz, rate_hz_s and cn0_dbhz hold at the middle of the samples "
        "searched, and `detected` says whether it passed the false-alarm threshold.")
        .FIELD(acquisition, freq_hz)
        .FIELD(acquisition, rate_hz_s)
        .FIELD(acquisition, cn0_dbhz)
        .FIELD(acquisition, detected)
        .def("__repr__", [](const acquisition& a) {
            return py::str("Acquisition(freq_hz={:.2f}, rate_hz_s={:.2f}, cn0_dbhz={:.1f}, "
                           "detected={})")
                .format(a.freq_hz, a.rate_hz_s, a.cn0_dbhz, a.detected);
        });
    py::class_<ChirpSearch>(
        m, "ChirpSearch",
        "A search over frequency and drift, made once and run on many segments. sample_rate is in "
        "samples a second. Keywords: resolution_hz (one FFT lasts its inverse), periodograms (FFTs "
        "summed), min_freq_hz, max_freq_hz, max_rate_hz_s, rate_step_hz_s, max_accel_hz_s2, "
        "false_alarm (a probability for one search), use_symmetry and threads.")
        .def(py::init([](double rate, const py::kwargs& k) {
                 return ChirpSearch(from_keywords<search_config>(rate, k));
             }),
             "sample_rate"_a)
        .def("transforms", &ChirpSearch::transforms)
        .def("acquire", [](const ChirpSearch& search, const Array<cf>& samples) {
            require(size_t(samples.size()) >= search.samples_needed(), "the search needs ",
                    search.samples_needed(), " samples, not ", samples.size());
            auto clean = to_vector(samples);
            const py::gil_scoped_release unlocked;
            zero_non_finite(clean.data(), clean.size());
            return search.acquire(clean.data());
        });
}

} // namespace

void bind_edl(py::module& m)
{
    bind_settings(m);
    bind_search(m);
    BlockClass<chirp_acquirer>(m, "chirp_acquirer", "Keywords: the fields of search_config.")
        .def(py::init([](double rate, double interval_s, const py::kwargs& k) {
                 return chirp_acquirer::make(from_keywords<search_config>(rate, k), interval_s);
             }),
             "sample_rate"_a, "interval_s"_a = 0);
    block_class<carrier_tracker, tracker_config>(m, "carrier_tracker",
                                                 "Keywords: the fields of tracker_config.")
        .def("lag_s", &carrier_tracker::lag_s)
        .def("revisit_s", &carrier_tracker::revisit_s, Unlocked())
        .def("set_frequency_limits", &carrier_tracker::set_frequency_limits, "min_hz"_a, "max_hz"_a,
             Unlocked(), "Moves the search's window, in Hz; None is the band's edge.")
        .def("search_again", &carrier_tracker::search_again, Unlocked(),
             "Lets go of the carrier, and searches anew.");
    BlockClass<doppler_remover>(
        m, "doppler_remover",
        "Takes out a table's Doppler: Hz against seconds from the first sample.")
        .def(py::init(&doppler_remover::make), "sample_rate"_a, "times_s"_a, "freqs_hz"_a)
        .def("phase_cycles", &doppler_remover::phase_cycles, "t"_a)
        .def("rate_hz_s", &doppler_remover::rate_hz_s, "t"_a)
        .def("freq_hz", &doppler_remover::freq_hz, "t"_a, "The frequency taken out at t seconds.");
    BlockClass<tone_bank>(m, "tone_bank", "Decides MFSK tones about a carrier at 0 Hz.")
        .def(py::init(&tone_bank::make), "sample_rate"_a, "tones"_a = tone_plan(),
             "method"_a = "best", "lag_tones"_a = 3);
    block_class<edl_source, edl_signal>(m, "edl_source", "Keywords: the fields of edl_signal.");
}

} // namespace gr::deepspace
