// Decides which spectral lines are spurs, hum or interferers, and not the signal's own.
#pragma once

#include "frontend/tone_canceller.h"

#include <functional>

namespace gr::deepspace
{

// Hands the canceller the steady lines of a block that matter at this symbol rate, unless
// is_signal(line, the block without its lines) claims them. The lines' time 0 is the block's first
// sample, and they are in its channel. The block is as the canceller has left it.
void learn_tones(ToneCanceller& canceller, const ChannelBlock& block, double symbol_rate,
                 const std::function<bool(const Line&, const std::vector<cf>&)>& is_signal);

// The same about a carrier, given on the stream's clock. Every modulation here is double-sideband,
// so a line is the signal's if it has a twin on the carrier's other side. Those under
// `least_amplitude` are left.
void learn_tones(ToneCanceller& canceller, const ChannelBlock& block, double symbol_rate,
                 const Motion& carrier, bool suppressed, double least_amplitude = 0);

} // namespace gr::deepspace
