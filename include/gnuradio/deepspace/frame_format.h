// Settings of the frame encoder and decoder. Nothing here depends on GNU Radio.
#pragma once

#include <string>

namespace gr::deepspace
{

//! CCSDS synchronisation and channel coding.
struct frame_format {
    int frame_bytes = 223; //!< as delivered: no parity, and no marker unless marker_in_frame
    std::string convolutional = "none";
    int rs_depth = 0; //!< 0: no Reed-Solomon
    bool rs_dual_basis = true;
    std::string turbo = "none"; //!< none, 1/2, 1/3, 1/4 or 1/6
    bool randomizer = false, differential = false, crc16 = false, marker_in_frame = false;
    std::string sync_marker; //!< hex; default: the standard one for the code
    int sync_bits = 0;       //!< how many of its leading bits are sent; 0: all
    //! What the demodulator leaves open beside the polarity. "offset" (OQPSK and GMSK): the sign of
    //! every second symbol. "qpsk": that, and the order within each pair, which starts at symbol 0.
    std::string ambiguity = "none";
};

} // namespace gr::deepspace
