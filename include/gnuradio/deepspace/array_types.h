// Settings of the arraying blocks. Nothing here depends on GNU Radio.
#pragma once

#include <string>
#include <vector>

namespace gr::deepspace
{

using matrix_rows = std::vector<std::vector<double>>;

struct aligner_config {
    double sample_rate = 1e6;
    int inputs = 2;
    double symbol_rate = 0; //!< roughly; 0: a hundredth of the sample rate
    bool suppressed_carrier = false;
    bool mute_unaligned = true;  //!< an antenna is silent until its delay is known
    bool by_correlation = false; //!< no carrier is sought, and the modulation may be any
};

//! Kumar's coupled loops. With neither dynamics nor a bandwidth the block finds the carriers and
//! measures noise, dynamics and correlation itself. With either, it is the paper's filter as set
//! here, and starts from zero phase and frequency.
struct combiner_config {
    double sample_rate = 1e6;
    int inputs = 2, order = 3;
    double dynamics = 0;          //!< sigma_a^2 / sigma_v^2, against the first input's noise
    double loop_bandwidth_hz = 0; //!< of the first input's loop on its own
    double update_s = 0;          //!< T; 0: short enough for the bandwidth
    double rho = 0.999;
    matrix_rows process;            //!< Q between inputs, in place of rho
    matrix_rows coupling;           //!< F
    matrix_rows noise;              //!< R, at unit carrier amplitude; only its ratios matter
    std::vector<double> amplitudes; //!< of the carriers; default: measured
    bool steady_state = false;      //!< the gains start where they would settle
    std::string scheme = "linear";  //!< linear, aligned or auto
    int aligned_symbols = 1;        //!< over which scheme 2 measures each phase
    //! carrier; or, with the carrier suppressed, decisions or transitions (Eqs. 23 and 24, for
    //! symbols of whole samples that start at sample 0); or correlation, which tracks no carrier
    //! and combines any modulation linearly
    std::string detector = "carrier";
    double symbol_rate = 0;    //!< 0: a hundredth of the sample rate
    bool keep_doppler = false; //!< the output is as one better antenna would have received it
};

} // namespace gr::deepspace
