// Settings and results of the SSME blocks. Nothing here depends on GNU Radio.
#pragma once

#include <string>

namespace gr::deepspace
{

//! The rates base_rate * rate_base^l for l from 0 to max_power (Tkacenko and Simon, Eq. 2).
struct ladder_config {
    double sample_rate = 16e3, base_rate = 1000;
    int rate_base = 2, max_power = 3;
    std::string method = "best"; //!< best, glrt or stepwise
    std::string pulse = "nrz";   //!< nrz, manchester or auto
    //! Timings tried at the highest rate. 1 is the timing-blind form; 0 is 2 for the paper's
    //! methods, and up to 8 for the best.
    int timing_steps = 0;
    int block_symbols = 64; //!< N_o, at the lowest rate
    bool real = false;      //!< the samples have no imaginary part
};

struct rate_estimate {
    double symbol_rate = 0, esn0_db = 0;
    double timing = 0;     //!< of the first symbol edge, in symbols from the first sample
    double confidence = 0; //!< of this rate among the ladder's; meaningful only if detected
    bool manchester = false;
    bool detected = false; //!< there are symbols, and not just noise or a bare carrier
};

} // namespace gr::deepspace
