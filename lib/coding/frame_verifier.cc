#include "coding/frame_verifier.h"

namespace gr::deepspace
{
namespace
{

int header_of(const Bytes& frame)
{
    return frame[0] << 8 | frame[1];
}

} // namespace

FrameVerifier::FrameVerifier(const Codec& codec)
    : d_coded(codec.proves_itself()), d_cyclic(codec.shifts().decodable),
      d_twins_differ_throughout(!codec.is_iterative())
{
    d_headers.fill(-1);
}

// A Reed-Solomon word that was inverted or rotated no longer begins as the link's frames do.
bool FrameVerifier::has_usual_header(const Bytes& frame) const
{
    return d_twins_differ_throughout && frame[0] != frame[1] &&
           std::count(d_headers.begin(), d_headers.end(), header_of(frame)) >= 2;
}

bool FrameVerifier::accept(Block& block, const Markers& m)
{
    if (m.next == Spacing::closer) // blocks do not overlap: bytes were lost, or the length is wrong
        return false;
    // A word that moved or changed its signs early is "corrected" to what its remainder looks like.
    const bool disturbed = m.next == Spacing::further || m.hypothesis_changed;
    if (d_cyclic && (m.bettered || (disturbed && block.head_corrected)))
        return false;

    const bool spaced = m.previous == Spacing::exact || m.next == Spacing::exact;
    const bool misspaced =
        !spaced && (m.previous != Spacing::unknown || m.next != Spacing::unknown);
    const bool aligned = (spaced && m.clear) || (d_format_proven && m.expected);
    const bool proven = d_coded || block.checked;
    const bool length_in_doubt = block.ends_in_zero || block.followed_by_zero;
    if (misspaced && (!proven || length_in_doubt || block.periodic))
        return false;
    if (d_coded && !aligned && (block.periodic || (block.ends_in_zero && block.tail_corrected)))
        return false;

    // One block in 256 of a length that is a byte short holds by chance, but not two in a row.
    const bool holds_again =
        !block.ends_in_zero && !d_last_frame.empty() && d_last_frame != block.frame;
    d_last_frame = block.checked ? block.frame : Bytes();
    const bool length_known = !length_in_doubt || aligned || holds_again || d_format_proven;
    // Correcting towards a periodic word may have wiped out all that an uncoded frame held.
    const bool code_known = !block.periodic || block.corrected_bytes == 0 || d_format_proven;
    // A link keeps its randomiser, so what one frame shows holds until another shows otherwise.
    if (block.randomizer_shown != Setting::neither)
        d_randomizer_shown = block.randomizer_shown;
    const bool other_randomizer = d_randomizer_shown == Setting::other;
    const bool other_crc =
        std::exchange(d_last_had_other_crc, block.crc_holds_otherwise) && block.crc_holds_otherwise;

    d_format_proven |= proven && length_known && !block.periodic;
    block.checked &= length_known && code_known && !other_randomizer && !other_crc;
    d_is_unbroken |= spaced;
    const bool may_be_twin =
        block.seams.is_traced || (block.seams.lacks_next_marker && d_is_unbroken);
    block.checked &= !may_be_twin || has_usual_header(block.frame);
    if (block.checked && !may_be_twin) {
        std::rotate(d_headers.begin(), d_headers.begin() + 1, d_headers.end());
        d_headers.back() = header_of(block.frame);
    }
    return true;
}

} // namespace gr::deepspace
