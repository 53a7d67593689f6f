// Frame synchronisation on soft symbols.
//
// The place and hypothesis that the last frame predicts are tried first. Failing that, the likely
// positions under every hypothesis are put to the decoder, and what decodes to the verifier.
#pragma once

#include "coding/found_frame.h"
#include "coding/frame_verifier.h"
#include "coding/marker_search.h"
#include "coding/slice_joiner.h"

namespace gr::deepspace
{

class FrameSync
{
public:
    explicit FrameSync(const frame_format& format);

    void set_esn0(double ratio) { d_esn0 = ratio; }
    void push(const float* symbols, size_t n, std::vector<FoundFrame>& found);
    void finish(std::vector<FoundFrame>& found);
    // No later frame starts before this symbol.
    int64_t cursor() const;

private:
    struct Place {
        int64_t position;
        size_t hypothesis;
        bool operator==(const Place& other) const
        {
            return position == other.position && hypothesis == other.hypothesis;
        }
    };

    struct Try {
        float rank, score;
        Place place;
    };

    float score(const Place& place, int64_t offset = 0) const;
    bool is_expected(const Place& place) const;
    bool is_credible(const Place& place, float own, float next) const;
    std::pair<float, int64_t> best_shifted(const Place& place, int64_t offset) const;
    Spacing spacing(const Place& place, int64_t offset) const;
    Markers markers_around(const Place& place, float own) const;
    bool try_frame(const Place& place, float own, std::vector<FoundFrame>& found);
    void move_to(int64_t position);
    bool gather(int64_t end);
    void try_likeliest(std::vector<FoundFrame>& found);
    void work(int64_t end, bool final, std::vector<FoundFrame>& found);

    FrameCode d_code;
    MarkerSearch d_stream;
    FrameVerifier d_verifier;
    std::optional<SliceJoiner> d_joiner;
    int64_t d_period, d_shift_step, d_shift_reach;
    int64_t d_reach; // from a marker to the last symbol that bears on its block
    int64_t d_cursor, d_gathered;
    std::vector<Try> d_tries;     // that lie between those two
    std::optional<Place> d_last;  // frame found
    std::optional<Place> d_tried; // where one was expected, and has failed already
    double d_esn0 = 0;
};

} // namespace gr::deepspace
