// Puts a detection to the test by following it both ways in time.
#pragma once

#include "tracking/method.h"

namespace gr::deepspace
{

struct VerificationSetting {
    const Method* method;
    View view; // forwards
    FollowerLimits limits;
    int64_t floor, head; // the samples that may be used
    bool final;          // no more will come after `head`
};

class Verification
{
public:
    // A detection whose sidebands have proved it needs little evidence of its own.
    Verification(const Detection& detection, const VerificationSetting& setting,
                 bool has_sidebands = false);

    const Detection& detection() const { return d_detection; }
    // What was followed; empty if there was too little evidence for a signal.
    const Path& path() const { return d_path; }
    // Whether that signal is a line, by the lock test.
    bool is_line() const;

    // Follows the line back as far as it goes, and hands over the forward follower.
    std::pair<Knots, std::unique_ptr<Follower>> adopt();

private:
    std::unique_ptr<Follower> follower(const Detection& detection, bool backwards) const;
    void gather_path();
    Knots follow_back(Follower& back) const;
    void restart_those_that_gave_up();
    void extend_back(Knots& earlier, const Knots& later) const;
    void bridge_seam(Knots& earlier, const Knots& later) const;
    Detection detection_at(const Knot& knot) const;

    Detection d_detection, d_onward; // as found, and as the way back has refined it
    VerificationSetting d_setting;
    std::unique_ptr<Follower> d_back, d_forth;
    int64_t d_forth_end = 0;
    Path d_path;
};

} // namespace gr::deepspace
