// The MFSK tone bank: decides the tones and their boundaries together.
//
// A Viterbi search runs over all ways of cutting time into tones and silence. A tone of the planned
// length is free, one a frame longer or shorter costs a little, and a pre-empted one costs more, so
// the timing holds through weak tones, follows a drifting clock, and restarts after a pre-emption.
#pragma once

#include "frontend/channeliser.h"
#include "tones/tone_scores.h"

namespace gr::deepspace
{

class ToneDecoder
{
public:
    // A tone is decided `lag_tones` tone lengths after its end.
    ToneDecoder(double sample_rate, const tone_plan& plan, const std::string& method,
                double lag_tones);

    void set_carrier(const CarrierState& carrier) { d_carrier = carrier; }
    void push(const cf* samples, size_t n, std::vector<tone>& decided);
    void finish(std::vector<tone>& decided);

private:
    // The best way for a tone to end at a frame boundary, or to be under way there.
    struct Ending {
        double score = -1e300;
        int64_t start = 0;
        bool after_silence = false;
        int index = 0;
        double confidence = 0;
    };
    struct Boundary {
        Ending tone;
        double silence = 0;
        bool silence_after_tone = false;
    };

    void filter(std::vector<tone>& decided);
    void add_frame(ToneFrame frame, const CarrierState& carrier);
    void identify(Ending& ending, bool regular) const;
    void decide(int64_t before, std::vector<tone>& decided);
    const Boundary& boundary(int64_t n) const { return d_boundaries[n - d_first]; }
    int64_t now() const { return d_first + d_boundaries.size() - 1; }

    tone_plan d_plan;
    int64_t d_frames_a_tone, d_lag;
    Channeliser d_channel;
    size_t d_length; // of a frame, in the channel
    double d_frame_s;
    ToneFilters d_filters;
    ToneScores d_scores;
    CarrierState d_carrier;
    History<cf> d_input;
    std::deque<ToneFrame> d_frames;
    std::deque<CarrierState> d_carriers;
    std::deque<Boundary> d_boundaries{Boundary()};
    Ending d_open;
    int64_t d_first = 0, d_filtered = 0, d_decided_until = 0;
};

} // namespace gr::deepspace
