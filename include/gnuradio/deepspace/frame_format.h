// Settings of the frame encoder and decoder. Nothing here depends on GNU Radio.
#pragma once

#include <string>

namespace gr::deepspace
{

//! CCSDS synchronisation and channel coding.
struct frame_format {
    int frame_bytes = 223; //!< as delivered: no parity, and no marker unless marker_in_frame
    //! none, ccsds, nasa-dsn, ccsds-uninverted or nasa-dsn-uninverted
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
    std::string puncturing = "none"; //!< of the convolutional code: none, 2/3, 3/4, 5/6 or 7/8
    int rs_errors = 16;              //!< that a codeword corrects: 16 or 8
    //! false: the frame is the data of one codeword after another, not in the order sent
    bool rs_interleaved_frame = true;
    std::string ldpc = "none";    //!< none, 1/2, 2/3, 4/5 or 7/8
    bool long_randomizer = false; //!< with randomizer: the sequence of 131071 bits, not of 255
    //! Above 0, frames and their markers are joined, and LDPC codewords carry slices of this size.
    //! sync_marker is then the frames' marker; that of the codeblocks is the standard one.
    int slice_bytes = 0;
    int slices_per_marker = 1; //!< codewords in a codeblock: 1 to 8
};

} // namespace gr::deepspace
