// Settings of the telemetry blocks. Nothing here depends on GNU Radio.
// Every bandwidth is a one-sided noise bandwidth; 0 picks one from the measured signal.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::deepspace
{

struct pll_config {
    double sample_rate = 1e6;
    double loop_bandwidth_hz = 0;
    int order = 3;
    double symbol_rate = 1000; //!< roughly; it sets the time scale of the search
    double max_bandwidth_hz = 300;
    std::optional<double> min_freq_hz, max_freq_hz;
};

struct costas_config {
    double sample_rate = 1e6, symbol_rate = 1000;
    double subcarrier_hz = 0;      //!< 0: the input is BPSK on a suppressed carrier
    std::string waveform = "auto"; //!< of the subcarrier: sine, square or auto
    double loop_bandwidth_hz = 0;
    int order = 0;      //!< 0: second for a subcarrier, third for a carrier
    int decimation = 1; //!< of the output, by integrate and dump
    std::optional<double> min_freq_hz, max_freq_hz; //!< of a suppressed carrier
};

struct dttl_config {
    double sample_rate = 1e6, symbol_rate = 1000;
    double first_sample_s = 0; //!< the time of sample 0, which decimation moves
    bool bi_phase = false;
    double window = 1; //!< the mid-phase integrator's width, in symbols
    int order = 2;
    double loop_bandwidth_hz = 0;
    double rate_tolerance = 0.015; //!< how far from symbol_rate the clock is looked for
    bool remove_dc = false;
    //! Above 0, the gain is the flight hardware's (Popken, Eq. 6): first order, no reacquisition.
    double k_sw = 0;
    bool agc_halvings = true; //!< of K_SW, at 8.64 and 14.84 dB
    double nco_offset_ppm = 3.754, tcxo_offset_ppm = 1;
    //! What the hardware's AGC sees. Default: from "carrier" tags, or else from the symbols.
    std::optional<double> esn0_db;
    bool remove_tones = false; //!< hum and whistles
    bool randomized = true;    //!< if not, the data's own mean and lines are left in
};

//! The whole demodulator of a link. The keys are those of a link file.
struct demodulator_config {
    double sample_rate = 1e6, symbol_rate = 1000;
    std::string modulation = "bpsk";
    double subcarrier_hz = 0;
    std::string subcarrier_waveform = "auto";
    double carrier_bandwidth_hz = 0, costas_bandwidth_hz = 0, symbol_bandwidth_hz = 0;
    double k_sw = 0;        //!< above 0, the symbol loop is the Huygens flight hardware's
    bool randomized = true; //!< if not, the data's own mean and lines are left in baseband
    bool coherent = false;  //!< a residual carrier lies at 1 + 0j already
    std::optional<double> min_freq_hz, max_freq_hz; //!< of the carrier; default: the whole band
    double rolloff = 0; //!< of root-raised-cosine pulses; 0: the pulse is found from the signal
    double bt = 0.5;    //!< of GMSK
    double search_budget = 1; //!< multiplies the work that a search may do in a second of signal
};

//! A telemetry signal in white noise of unit power.
struct telemetry_signal {
    double sample_rate = 1e6, duration_s = 0, symbol_rate = 1000;
    std::vector<std::int8_t> symbols; //!< +1 or -1, repeated for as long as needed
    std::string modulation = "pcm/psk/pm";
    double subcarrier_hz = 0;
    bool square_subcarrier = false;
    double mod_index_rad = 1.2;
    double rolloff = 0;                    //!< of root-raised-cosine pulses; 0: rectangular ones
    double bt = 0.5;                       //!< of GMSK and FSK
    double delay_s = 0;                    //!< of the first symbol; before it there is only noise
    double clock_ppm = 0;                  //!< on the symbols and the subcarrier
    std::vector<double> times_s, freqs_hz; //!< of the carrier
    double radio_freq_hz = 0; //!< if given, a change in the carrier's Doppler moves the clock too
    std::vector<double> level_times_s, esn0_db;
    int adc_bits = 0; //!< 0: floating point
    double gain = 1;
    std::uint64_t seed = 0;
    bool noise = true;
};

} // namespace gr::deepspace
