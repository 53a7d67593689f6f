// Puts a detection to the test by following it both ways in time.
#pragma once

#include "acquisition/lines.h"
#include "tracking/beam_follower.h"

namespace gr::deepspace
{

struct VerificationLimits {
    View view; // forwards
    const Schedule& schedule;
    BeamLimits limits;
    int64_t floor, head; // the samples that may be used
    bool final;          // no more will come after `head`
};

class Verification
{
public:
    // A detection that is `vouched` for, by its sidebands, needs little evidence of its own.
    Verification(const Detection& detection, const VerificationLimits& setting,
                 bool vouched = false);

    bool verified() const { return d_verified; }
    const Detection& detection() const { return d_detection; }

    // The rest may be called only if it is verified.
    const Comb& comb() const { return *d_comb; }
    // How long it was followed.
    double duration_s() const { return d_duration_s; }
    // Where the line is in the middle of the time that the comb covers.
    const Motion& motion() const { return d_motion; }
    // Whether it has the sidebands of phase modulation.
    bool modulated() const { return d_modulated; }
    // Whether a tone of fixed frequency explains the line as well as its track does.
    std::optional<double> steady_freq() const { return d_steady_hz; }

    // Follows the line back as far as it goes, and hands over the forward follower.
    std::pair<Knots, std::unique_ptr<Follower>> adopt();

private:
    std::unique_ptr<Follower> follower(const Detection& detection, bool backwards) const;
    void examine();
    void test_steadiness(double from_s, double span_s, double freq_hz, double power);
    Knots follow_back(Follower& back) const;
    void try_again_with_trust();
    void bridge_seam(Knots& earlier, const Knots& later) const;
    Detection detection_at(const Knot& knot) const;

    Detection d_detection, d_onward; // as found, and as the way back has refined it
    VerificationLimits d_setting;
    std::unique_ptr<Follower> d_back, d_forth;
    int64_t d_forth_end = 0;
    bool d_verified = false, d_modulated = false;
    std::optional<Comb> d_comb;
    Motion d_motion;
    double d_duration_s = 0;
    std::optional<double> d_steady_hz;
};

} // namespace gr::deepspace
