#include "frontend/sample_file.h"

#include <system_error>
#include <unistd.h>

namespace gr::deepspace
{
namespace
{

constexpr size_t piece_samples = 1 << 14;

template <class Part>
DEEPSPACE_SIMD size_t read_as(int descriptor, int64_t offset, float zero, float gain, float* out,
                              size_t n)
{
    Part parts[2 * piece_samples];
    size_t done = 0;
    for (size_t count = 1; done < n && count > 0; done += count) {
        const ssize_t bytes =
            pread(descriptor, parts, 2 * sizeof(Part) * std::min(piece_samples, n - done),
                  offset + 2 * sizeof(Part) * done);
        if (bytes < 0)
            return -1;
        count = bytes / (2 * sizeof(Part));
#pragma omp simd
        for (size_t i = 0; i < 2 * count; ++i)
            out[2 * done + i] = (parts[i] - zero) * gain;
    }
    return done;
}

} // namespace

size_t read_samples(int descriptor, int64_t offset, const std::string& format, cf* out, size_t n)
{
    require(format == "ci16" || format == "ci8" || format == "cu8" || format == "cf32",
            "unknown format ", format);
    auto* to = reinterpret_cast<float*>(out);
    const size_t count =
        format == "ci16"  ? read_as<std::int16_t>(descriptor, offset, 0, 0x1p-15f, to, n)
        : format == "ci8" ? read_as<std::int8_t>(descriptor, offset, 0, 0x1p-7f, to, n)
        : format == "cu8" ? read_as<uint8_t>(descriptor, offset, 127.5f, 0x1p-7f, to, n)
                          : read_as<float>(descriptor, offset, 0, 1, to, n);
    if (count > n)
        throw std::system_error(errno, std::generic_category(), "cannot read the recording");
    return count;
}

} // namespace gr::deepspace
