#pragma once

#include "coding/codec.h"

namespace gr::deepspace
{

struct FoundFrame : Decoded {
    int64_t position; // of the marker's first symbol in the input
    bool inverted, partial;
};

} // namespace gr::deepspace
