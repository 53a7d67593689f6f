// Finds the frames in a stream that was cut into slices for LDPC.
#pragma once

#include "coding/found_frame.h"
#include "coding/frame_code.h"

#include <deque>

namespace gr::deepspace
{

class SliceJoiner
{
public:
    explicit SliceJoiner(const FrameCode& code);

    void push(const FoundFrame& codeblock, std::vector<FoundFrame>& found);
    // The start of the oldest slice that is still held.
    std::optional<int64_t> held_from() const;

private:
    void join(std::vector<FoundFrame>& found);
    bool has_marker(size_t offset) const;

    size_t d_frame_bytes, d_slice_bytes, d_slices;
    bool d_crc;
    Bytes d_marker;
    int64_t d_period, d_lead, d_slice_symbols;

    Bytes d_bytes;                  // of an unbroken run of slices
    std::deque<FoundFrame> d_facts; // for each slice of them, without its bytes
    size_t d_offset = 0;            // searched so far
    bool d_in_step = false;         // a frame ended at d_offset
    std::optional<int64_t> d_next;  // where the codeblock that continues the run starts
};

} // namespace gr::deepspace
