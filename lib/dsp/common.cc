#include "dsp/common.h"

namespace gr::deepspace
{

DEEPSPACE_SIMD void zero_non_finite(float* values, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        values[i] = std::abs(values[i]) < 1e12f ? values[i] : 0;
}

} // namespace gr::deepspace
