// Reads interleaved little-endian IQ samples and converts them, in pieces that stay in the cache.
#pragma once

#include "dsp/common.h"

namespace gr::deepspace
{

// `format` is a SigMF type: ci16, ci8, cu8 or cf32. Integers are scaled to a full scale of 1.
// Returns how many samples there were, up to n.
size_t read_samples(int descriptor, int64_t offset, const std::string& format, cf* out, size_t n);

} // namespace gr::deepspace
