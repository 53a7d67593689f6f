// The symbol loop of the suppressed-carrier modulations: a polyphase matched filter, timed by the
// line in its output's power (Oerder and Meyr, "Digital Filter and Square Timing Recovery").
//
// OQPSK and GMSK are received serially. Their carrier loop holds the lower band edge at rest, so
// that every bit lies on the real axis. Rectangular BPSK is left to the DTTL's own detector.
#pragma once

#include "demodulation/dttl.h"
#include "demodulation/modulation.h"
#include "demodulation/pulse_finder.h"

namespace gr::deepspace
{

class MatchedLoop : public Dttl
{
public:
    // The input is real for binary keying, and otherwise I and Q in turn. The config's symbol rate
    // counts chips. Without a `pulse`, it is found from the signal.
    MatchedLoop(History<float>& input, const dttl_config& config, Keying keying,
                const std::optional<Pulse>& pulse, double search_budget);

private:
    bool is_plain() const { return d_keying == Keying::binary && d_pulse == Pulse(); }
    double samples_a_pulse() const;
    void design(const Pulse& pulse);
    void load(int64_t first, size_t n) override;
    ChipSums detect(double edge, double length, int count, float scale, float* values,
                    float* errors) override;
    Steering steering() const override;
    bool is_signal() const override { return !is_plain() || Dttl::is_signal(); }
    std::vector<Hypothesis> search(const Dwell& dwell, double false_alarm, double& work) override;
    void commit(const LineSeries& line, size_t n, bool locked) override;

    Keying d_keying;
    Pulse d_pulse;
    std::optional<PulseFinder> d_finder;
    size_t d_span = 0; // samples under the filter
    std::vector<float> d_taps, d_samples;
};

} // namespace gr::deepspace
