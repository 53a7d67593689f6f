// Decides which spectral lines are spurs, hum or interferers, and not the signal's own.
#pragma once

#include "frontend/line_list.h"

#include <functional>

namespace gr::deepspace
{

// Says whether a line is the signal's own. It gets the line, in the block's channel and with time 0
// at its first sample, and the block without its lines.
using LineTest = std::function<bool(const Line&, const std::vector<cf>&)>;

// The other lines that last throughout a block, on the stream's clock. Those that do not surely
// drift have a rate of 0.
std::vector<Line> lasting_lines(const ChannelBlock& block, double least_cn0_hz,
                                const LineTest& is_signal = {});

// Lists those that matter at this symbol rate. The block is as the list has left it.
void learn_lines(LineList& lines, const ChannelBlock& block, double symbol_rate,
                 const LineTest& is_signal);

// The same about a carrier, given on the stream's clock. Every modulation here is double-sideband,
// so a line is the signal's if it has a twin on the carrier's other side. Those under
// `least_amplitude` are left. If the carrier's rate `is_fitted` over the whole block, a line that
// drifts at another is listed in any case.
void learn_lines(LineList& lines, const ChannelBlock& block, double symbol_rate,
                 const Motion& carrier, bool suppressed, double least_amplitude = 0,
                 bool is_fitted = false);

// Tells when a channel's power has risen, as it does when an interferer comes on.
class PowerWatch
{
public:
    bool has_risen(const cf* samples, size_t n);

private:
    double d_power = 0;
};

} // namespace gr::deepspace
