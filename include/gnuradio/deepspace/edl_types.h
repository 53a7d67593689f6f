// Settings and results of the EDL blocks. Nothing here depends on GNU Radio.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace gr::deepspace
{

//! A frequency by rate search over one segment (Satorius et al., Eqs. 6 and 7).
struct search_config {
    double sample_rate = 100e3;
    double resolution_hz = 10;                      //!< one FFT lasts 1 / resolution_hz
    int periodograms = 10;                          //!< M
    std::optional<double> min_freq_hz, max_freq_hz; //!< default: the whole band
    double max_rate_hz_s = 700;
    double rate_step_hz_s = 0; //!< 0: as fine as can be resolved
    double max_accel_hz_s2 = 0;
    double false_alarm = 1;   //!< for one whole search; 1 means no threshold
    bool use_symmetry = true; //!< tell the carrier from its sidebands
    int threads = 0;          //!< 0: all cores
};

//! A spectral line. Frequency and rate hold at the middle of the segment.
struct acquisition {
    double freq_hz = 0, rate_hz_s = 0, accel_hz_s2 = 0, cn0_dbhz = 0;
    double power = 0;         //!< the M periodograms' sum, in units of one noise cell
    double noise_density = 0; //!< power a hertz beside the line
    bool detected = false;    //!< above the threshold
};

//! Tone k lies base_hz + k * spacing_hz either side of the carrier.
struct tone_plan {
    double base_hz = 2000, spacing_hz = 100;
    int count = 256;
    double duration_s = 10, mod_index_deg = 48;
};

struct tracker_config {
    double sample_rate = 100e3;
    std::string method = "best"; //!< "best" or "paper"
    //! (start in seconds, stage): auto, cruise, entry, parachute, bridle or landed
    std::vector<std::pair<double, std::string>> schedule = {{0, "auto"}};
    std::optional<double> min_freq_hz, max_freq_hz, max_rate_hz_s;
    double lag_s = 240; //!< the most that output trails input, and the reach of backward tracking
    double interval_s = 0.5;        //!< between track points
    std::optional<tone_plan> tones; //!< lets the sidebands help a weak carrier
    //! A predicted Doppler table. With one, the limits above apply to the residual.
    std::vector<double> predict_times_s, predict_freqs_hz;
    int threads = 0;
    double search_budget = 1; //!< multiplies the work that the search may do in a second of signal
};

struct track_point {
    double t = 0, freq_hz = 0, rate_hz_s = 0, cn0_dbhz = 0;
    bool locked = false;
};

struct tone {
    double start_s = 0, duration_s = 0;
    int index = 0;
    double confidence = 0; //!< the probability that the index is right
};

//! The signal of Eq. 5 in white noise of unit power.
struct edl_signal {
    double sample_rate = 100e3, duration_s = 0;
    std::vector<double> times_s, freqs_hz;
    std::vector<double> level_times_s, levels_dbhz;   //!< total power over noise density
    std::vector<double> tone_starts_s, tone_freqs_hz; //!< a frequency of 0 is a bare carrier
    double mod_index_deg = 48;
    std::uint64_t seed = 0;
    bool noise = true;
};

} // namespace gr::deepspace
