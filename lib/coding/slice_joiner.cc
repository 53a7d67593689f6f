#include "coding/slice_joiner.h"

namespace gr::deepspace
{

SliceJoiner::SliceJoiner(const FrameCode& code)
    : d_frame_bytes(code.format().frame_bytes), d_slice_bytes(code.format().slice_bytes),
      d_slices(code.format().slices_per_marker), d_crc(code.format().crc16),
      d_marker(sliced_frame_marker(code.format())), d_period(code.period()),
      d_lead(code.pattern().size()), d_slice_symbols((d_period - d_lead) / int64_t(d_slices))
{
}

std::optional<int64_t> SliceJoiner::held_from() const
{
    return d_facts.empty() ? std::nullopt : std::optional(d_facts[0].position);
}

void SliceJoiner::push(const FoundFrame& codeblock, std::vector<FoundFrame>& found)
{
    const auto restart = [&] { d_bytes.clear(), d_facts.clear(), d_offset = 0, d_in_step = false; };
    if (d_next != codeblock.position)
        restart();
    d_next = codeblock.position + d_period;
    FoundFrame facts = codeblock;
    facts.frame = {}, facts.lost_slices = 0;
    for (size_t i = 0; i < d_slices; ++i) {
        if (codeblock.lost_slices >> i & 1) {
            restart();
            continue;
        }
        const auto slice = codeblock.frame.begin() + i * d_slice_bytes;
        d_bytes.insert(d_bytes.end(), slice, slice + d_slice_bytes);
        facts.position = codeblock.position + d_lead + int64_t(i) * d_slice_symbols;
        d_facts.push_back(facts);
        join(found);
    }
}

bool SliceJoiner::has_marker(size_t offset) const
{
    return std::equal(d_marker.begin(), d_marker.end(), d_bytes.begin() + offset);
}

// The code says nothing of the frames' length, so each must touch another's marker.
void SliceJoiner::join(std::vector<FoundFrame>& found)
{
    const size_t size = d_marker.size() + d_frame_bytes;
    while (d_offset + size + (d_in_step ? 0 : d_marker.size()) <= d_bytes.size()) {
        const bool is_frame = has_marker(d_offset) && (d_in_step || has_marker(d_offset + size));
        if (!is_frame) {
            d_offset += !d_in_step; // a marker that failed in step is looked at again
            d_in_step = false;
            continue;
        }
        FoundFrame frame = d_facts[d_offset / d_slice_bytes];
        frame.position += 8 * int64_t(d_offset % d_slice_bytes);
        const auto start = d_bytes.begin() + d_offset;
        frame.frame.assign(start + d_marker.size(), start + size);
        for (size_t i = d_offset / d_slice_bytes; i * d_slice_bytes < d_offset + size; ++i)
            frame.checked &= d_facts[i].checked;
        if (d_crc)
            frame.checked = crc16(frame.frame.data(), d_frame_bytes) == 0;
        found.push_back(std::move(frame));
        d_offset += size, d_in_step = true;
    }
    for (; d_offset >= d_slice_bytes; d_offset -= d_slice_bytes) {
        d_bytes.erase(d_bytes.begin(), d_bytes.begin() + d_slice_bytes);
        d_facts.pop_front();
    }
}

} // namespace gr::deepspace
