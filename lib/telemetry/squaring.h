// Finds a suppressed carrier or subcarrier by the line that squaring BPSK gives.
#pragma once

#include "telemetry/line_fit.h"

#include <optional>

namespace gr::deepspace
{

// The arm filter of a Costas loop: sums of `length` samples, `taps` of which span a symbol.
struct Arms {
    Arms(double sample_rate, double symbol_rate);
    size_t length, taps;
};

// A line in the squared arms, at twice the carrier's phase. Time 0 is the first sample.
struct SquaredLine {
    Line line;
    Motion carrier() const
    {
        const Motion& m = line.motion;
        return {m.t, m.phase / 2, m.freq / 2, m.rate / 2};
    }
};

struct SquaringSearch {
    double sample_rate, symbol_rate;
    bool drifts;

    // Looks within `reach_hz` of `centre_hz` in the first `length` samples. `fit_length` says, from
    // the line, over how many (up to n) to fit it.
    template <class FitLength>
    std::optional<SquaredLine> near(const cf* samples, size_t length, size_t n, double centre_hz,
                                    double reach_hz, FitLength fit_length) const
    {
        const auto line = detect(samples, length, centre_hz, reach_hz);
        if (!line)
            return std::nullopt;
        return fit(samples, std::clamp<size_t>(fit_length(*line), length, n), length, *line);
    }

    // The same, without the fit.
    std::optional<Line> detect(const cf* samples, size_t n, double centre_hz,
                               double reach_hz) const;

    // Up to three places between two frequencies where a band one symbol rate wide is strongest.
    std::vector<double> humps(const cf* samples, size_t n, double low_hz, double high_hz) const;

private:
    std::vector<cf> squared_arms(const cf* samples, size_t n, const Motion& along) const;
    SquaredLine fit(const cf* samples, size_t n, size_t found_in, const Line& line) const;
};

} // namespace gr::deepspace
