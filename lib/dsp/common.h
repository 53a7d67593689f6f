// Types, constants and argument checks that every kernel uses.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

// Compiles a function for several instruction sets and picks one at load time.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12 &&           \
    !defined(__SANITIZE_ADDRESS__)
#define DEEPSPACE_SIMD                                                                             \
    __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define DEEPSPACE_SIMD
#endif

namespace gr::deepspace
{

using cf = std::complex<float>;
using cd = std::complex<double>;
using std::int64_t;
using std::size_t;
using std::uint8_t;

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;

// Throws std::invalid_argument (ValueError in Python) with the words given.
template <class... Words>
void require(bool condition, const Words&... words)
{
    if (condition)
        return;
    std::ostringstream message;
    message.precision(10);
    (message << ... << words);
    throw std::invalid_argument(message.str());
}

inline double positive(const char* name, double value)
{
    require(std::isfinite(value) && value > 0, name, " must be positive, not ", value);
    return value;
}

inline double within(const char* name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
    return value;
}

inline double square(double x)
{
    return x * x;
}

inline double to_db(double power)
{
    return 10 * std::log10(std::max(power, 1e-300));
}

inline double from_db(double db)
{
    return std::pow(10.0, db / 10);
}

// Wraps a phase in cycles to [-0.5, 0.5).
inline double wrap(double cycles)
{
    return cycles - std::floor(cycles + 0.5);
}

inline cd phasor(double cycles)
{
    return std::polar(1.0, two_pi * wrap(cycles));
}

// Calls use(value), as a compile-time constant if it is from 1 to `most`, so that a loop of that
// length unrolls and the one around it vectorises.
template <size_t most, class Use>
void with_constant(size_t value, Use use)
{
    if constexpr (most == 0)
        use(value);
    else if (value == most)
        use(std::integral_constant<size_t, most>());
    else
        with_constant<most - 1>(value, use);
}

// Zeroes what is NaN, infinite, or so large that its power would be.
void zero_non_finite(float* values, size_t n);

inline void zero_non_finite(cf* samples, size_t n)
{
    zero_non_finite(reinterpret_cast<float*>(samples), 2 * n);
}

// The remainder that is never negative.
inline int64_t modulo(int64_t a, int64_t n)
{
    return (a % n + n) % n;
}

inline double median(std::vector<double> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return values.empty() ? 0 : *middle;
}

// Where the parabola through three equally spaced values peaks, in spacings from the middle one.
inline double parabola_peak(double before, double at, double after)
{
    const double bend = before - 2 * at + after;
    return bend < 0 ? std::clamp(0.5 * (before - after) / bend, -1.0, 1.0)
                    : double((after > before) - (after < before));
}

} // namespace gr::deepspace
