// Modulates symbols. Only the harmonics that fit the band are made, and a sample that straddles a
// symbol edge holds the mean over its time.
#pragma once

#include "dsp/profile.h"
#include "simulation/shaper.h"

#include <gnuradio/deepspace/telemetry_types.h>

namespace gr::deepspace
{

class TelemetryTransmitter
{
public:
    explicit TelemetryTransmitter(const telemetry_signal& signal);

    void set_esn0_db(double esn0_db) { d_level = Table({0}, {esn0_db}, "esn0_db"); }
    void set_clock_ppm(double ppm) { d_signal.clock_ppm = within("clock_ppm", ppm, -1e5, 1e5); }
    // The next samples; none at the end.
    std::vector<cf> next();

private:
    // One harmonic of the subcarrier: even ones are real, odd ones imaginary and carry the data.
    struct Harmonic {
        int number;
        double size;
    };
    float chip(int64_t index) const;
    void modulate(cf* out, size_t n, double speed);

    telemetry_signal d_signal;
    DopplerProfile d_doppler;
    Table d_level;
    std::optional<Shaper> d_shaper;
    std::vector<Harmonic> d_harmonics;
    double d_carrier, d_data, d_data_power; // amplitudes at unit total power
    int d_chips;
    double d_clock_s; // the transmitter's own time
    int64_t d_next = 0, d_total;
};

} // namespace gr::deepspace
