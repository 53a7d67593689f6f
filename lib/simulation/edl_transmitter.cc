#include "simulation/edl_transmitter.h"

#include "dsp/noise.h"

namespace gr::deepspace
{

EdlTransmitter::EdlTransmitter(const edl_signal& s)
    : d_signal(s), d_doppler(s.times_s, s.freqs_hz),
      d_level(s.level_times_s, s.levels_dbhz, "the level table"),
      d_total(std::llround(within("duration_s", s.duration_s, 0, 1e9) *
                           within("sample_rate", s.sample_rate, 1, 1e9)))
{
    within("mod_index_deg", s.mod_index_deg, 0, 90);
    require(s.tone_starts_s.size() == s.tone_freqs_hz.size() &&
                std::is_sorted(s.tone_starts_s.begin(), s.tone_starts_s.end()),
            "each tone needs a frequency and a start, in order of time");
    double phase = random_bits(s.seed, ~0ull) * 0x1p-64;
    for (size_t i = 0; i < s.tone_starts_s.size(); ++i) {
        require(s.tone_freqs_hz[i] == 0 || s.tone_freqs_hz[i] >= 20, "tone ", i + 1,
                " must be 0 or at least 20 Hz, not ", s.tone_freqs_hz[i]);
        if (i > 0)
            phase += s.tone_freqs_hz[i - 1] * (s.tone_starts_s[i] - s.tone_starts_s[i - 1]);
        d_tone_phases.push_back(phase);
    }
}

void EdlTransmitter::add_piece(cf* out, int64_t first, size_t n) const
{
    const edl_signal& s = d_signal;
    const double t0 = first / s.sample_rate, middle = t0 + n / 2 / s.sample_rate;
    const double amplitude = std::sqrt(from_db(d_level.at(middle)) / s.sample_rate);
    const Motion carrier = d_doppler.at(middle);
    const auto add = [&](double size, double phase, double offset_hz) {
        Motion line = carrier;
        line.phase += phase, line.freq += offset_hz;
        if (std::abs(line.freq) < s.sample_rate / 2)
            add_line(out, n, amplitude * size, line, t0, s.sample_rate);
    };

    const size_t started =
        std::upper_bound(s.tone_starts_s.begin(), s.tone_starts_s.end(), middle) -
        s.tone_starts_s.begin();
    const double tone_hz = started ? s.tone_freqs_hz[started - 1] : 0;
    if (tone_hz == 0)
        return add(1, 0, 0);
    // exp(j D Sqr x) = cos D + sin D * sum over odd h of (2 / (pi h)) (exp(jhx) - exp(-jhx))
    const double index = s.mod_index_deg * pi / 180;
    const double x = d_tone_phases[started - 1] + tone_hz * (middle - s.tone_starts_s[started - 1]);
    add(std::cos(index), 0, 0);
    for (int h = 1; h * tone_hz < s.sample_rate && h < 100; h += 2)
        for (int side : {h, -h})
            add(2 * std::sin(index) / (pi * side), side * x, side * tone_hz);
}

std::vector<cf> EdlTransmitter::next()
{
    const auto piece = int64_t(std::clamp(0.01 * d_signal.sample_rate, 1.0, 65536.0));
    std::vector<cf> samples(std::min(piece * (1 + 8192 / piece), d_total - d_next));
    for (size_t i = 0; i < samples.size(); i += piece)
        add_piece(&samples[i], d_next + i, std::min<size_t>(piece, samples.size() - i));
    if (d_signal.noise)
        add_noise(samples.data(), samples.size(), 1, d_signal.seed, d_next);
    d_next += samples.size();
    return samples;
}

} // namespace gr::deepspace
