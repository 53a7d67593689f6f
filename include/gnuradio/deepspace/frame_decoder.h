#pragma once

#include <gnuradio/block.h>
#include <gnuradio/deepspace/frame_format.h>

#include <vector>

namespace gr::deepspace
{

/*!
 * \brief Finds and decodes frames in soft symbols.
 *
 * Input: one float for each channel bit, of any scale. The marker settles the polarity, the
 * format's ambiguity, and the alignment of the convolutional code and its puncturing.
 *
 * Tags read: "clock", a dictionary with t (s), symbol_rate (Hz), esn0_db and locked, as the
 * demodulator writes it. Without them, times count from the first symbol at \p symbol_rate.
 *
 * Messages: a PDU for each frame on "frames", with
 *  - t: the start of its marker, in seconds;
 *  - checked: a code or a CRC vouches that it was sent, and nothing contradicts that;
 *  - corrected_bytes (Reed-Solomon), corrected_symbols (the other codes) and iterations;
 *  - inverted: its marker was upside down;
 *  - partial: the stream ended inside it, and held no whole frame.
 *
 * Latency: a frame comes when the next marker has, and 10 to 128 bytes beyond, which show whether
 * its length is right. The first frame may wait 256 symbols more; or, if its markers are faint, a
 * quarter of a frame.
 */
class frame_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_decoder>;
    static sptr make(const frame_format& format, double symbol_rate = 1);

    //! Gives up the frame in progress and goes on with this format. Times run on.
    virtual void set_format(const frame_format& format, double symbol_rate) = 0;
    //! The same from the symbol with a demodulator's "reconfigured" tag of this count, so that the
    //! symbols that are still on their way are read in the old format.
    virtual void set_format_at(std::int64_t count, const frame_format& format) = 0;

    //! For finding out why no frame comes: the last 400,000 symbols under a locked "clock" tag, or
    //! the last of all while there has been none. Empty once the format has given a frame.
    virtual std::vector<float> undecoded() const = 0;
};

} // namespace gr::deepspace
