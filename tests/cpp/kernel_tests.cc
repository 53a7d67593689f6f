// Runs every kernel without GNU Radio, on good signals and on rubbish, for the sanitizers to watch.
#include "array/aligner.h"
#include "array/combiner.h"
#include "coding/frame_sync.h"
#include "demodulation/demodulator.h"
#include "dsp/noise.h"
#include "estimation/rate_ladder.h"
#include "estimation/ssme.h"
#include "frontend/timeline.h"
#include "simulation/edl_transmitter.h"
#include "simulation/telemetry_transmitter.h"
#include "tones/tone_decoder.h"
#include "tracking/tracker.h"

#include <iostream>

using namespace gr::deepspace;

namespace
{

using Samples = std::vector<cf>;
int passed = 0, failed = 0;

void expect(bool condition, const std::string& what)
{
    (condition ? passed : failed) += 1;
    if (!condition)
        std::cout << "FAILED: " << what << "\n";
}

template <class Transmitter>
Samples all_of(Transmitter transmitter)
{
    Samples all;
    for (Samples more; !(more = transmitter.next()).empty();)
        all.insert(all.end(), more.begin(), more.end());
    return all;
}

// Stretches of silence, NaN, huge and tiny values, a constant and noise.
Samples rubbish(size_t n)
{
    Samples samples(n);
    add_noise(samples.data(), n, 1, 1, 0);
    for (size_t i = 0; i < n; ++i) {
        const cf choices[] = {0, NAN,      samples[i] * 1e11f, samples[i] * 1e-25f,
                              1, INFINITY, samples[i]};
        samples[i] = choices[random_bits(2, i / (n / 20 + 1)) % 7];
    }
    return samples;
}

std::vector<tone> tones_in(const Samples& samples, const std::string& method, const tone_plan& plan)
{
    tracker_config config;
    config.sample_rate = 4000, config.method = method, config.tones = plan;
    Tracker tracker(config);
    ToneDecoder decoder(4000, plan, method, 3);
    std::vector<tone> tones;
    const auto drain = [&] {
        while (const auto chunk = tracker.pop()) {
            decoder.set_carrier({chunk->state.locked, 0, from_db(chunk->state.cn0_dbhz)});
            decoder.push(chunk->samples.data(), chunk->samples.size(), tones);
        }
    };
    for (size_t i = 0; i < samples.size(); i += 1000, drain())
        tracker.push(&samples[i], std::min<size_t>(1000, samples.size() - i));
    tracker.finish();
    drain();
    decoder.finish(tones);
    return tones;
}

void test_edl()
{
    const tone_plan plan{300, 20, 40, 5, 48};
    for (const auto& [method, level] : {std::pair("best", 14.0), {"paper", 23.0}}) {
        const edl_signal signal{4000, 20,      {0, 20},        {100, 400},
                                {0},  {level}, {0, 5, 10, 15}, {300, 500, 700, 900}};
        const auto tones = tones_in(all_of(EdlTransmitter(signal)), method, plan);
        expect(tones.size() == 4 && tones[2].index == 20, std::string("tones by ") + method);
        for (size_t n : {0, 1, 700, 40000})
            expect(tones_in(rubbish(n), method, plan).size() <= n / 4000, "few tones in rubbish");
    }
}

size_t frames_in(const Samples& samples, const frame_format& format, bool subcarrier)
{
    demodulator_config config;
    config.sample_rate = 24e3, config.symbol_rate = 2000, config.subcarrier_hz = 3500;
    config.modulation = subcarrier ? "pcm/psk/pm" : "bpsk";
    Demodulator demodulator(config);
    FrameSync sync(format);
    std::vector<FoundFrame> found;
    demodulator.push(samples.data(), samples.size());
    demodulator.finish();
    for (Demodulator::Stage stage; (stage = demodulator.step()) != Demodulator::Stage::none;)
        if (const auto& out = demodulator.clock()->output(); stage == Demodulator::Stage::clock)
            sync.push(out.symbols.data(), out.symbols.size(), found);
    sync.finish(found);
    return found.size();
}

Samples transmission(const frame_format& format, bool subcarrier, double delay_s = 0, int seed = 0)
{
    telemetry_signal signal;
    FrameCode code(format);
    for (int n = 0; n < 3; ++n)
        for (uint8_t bit : code.encode(Bytes(format.frame_bytes, n)))
            signal.symbols.push_back(bit ? 1 : -1);
    signal.sample_rate = 24e3, signal.symbol_rate = 2000, signal.subcarrier_hz = 3500;
    signal.modulation = subcarrier ? "pcm/psk/pm" : "bpsk";
    signal.duration_s = signal.symbols.size() / 2000.0 + 0.1, signal.delay_s = delay_s;
    signal.times_s = signal.level_times_s = {0}, signal.freqs_hz = {500}, signal.esn0_db = {4};
    signal.seed = seed, signal.adc_bits = 6;
    return all_of(TelemetryTransmitter(signal));
}

template <class Kernel, class Take>
void run_array(Kernel kernel, const std::vector<Samples>& inputs, Take take)
{
    for (size_t i = 0; i < inputs.size(); ++i) {
        kernel.channel(i).push(inputs[i].data(), inputs[i].size());
        kernel.channel(i).close();
    }
    while (kernel.step())
        take(kernel.output());
}

Samples combined(const std::vector<Samples>& antennas, bool subcarrier)
{
    std::vector<Samples> aligned(3);
    Samples sum;
    run_array(Aligner({24e3, 3, 2000, !subcarrier}), antennas, [&](auto& out) {
        for (size_t i = 0; i < 3; ++i)
            aligned[i].insert(aligned[i].end(), out.samples[i].begin(), out.samples[i].end());
    });
    combiner_config config;
    config.sample_rate = 24e3, config.inputs = 3, config.symbol_rate = 2000;
    config.scheme = "auto", config.detector = subcarrier ? "carrier" : "decisions",
    config.keep_doppler = true;
    run_array(Combiner(config), aligned,
              [&](auto& out) { sum.insert(sum.end(), out.combined.begin(), out.combined.end()); });
    return sum;
}

void test_telemetry()
{
    frame_format concatenated, turbo;
    concatenated.convolutional = "ccsds", concatenated.rs_depth = 2, concatenated.frame_bytes = 100;
    turbo.turbo = "1/2", turbo.randomizer = concatenated.randomizer = true;
    for (bool subcarrier : {true, false}) {
        for (const frame_format& format : {concatenated, turbo}) {
            expect(frames_in(transmission(format, subcarrier), format, subcarrier) == 3,
                   "three frames");
            for (size_t n : {0, 1, 50, 3000, 60000})
                expect(frames_in(rubbish(n), format, subcarrier) == 0, "no frame in rubbish");
        }
        const Samples sum =
            combined({transmission(concatenated, subcarrier),
                      transmission(concatenated, subcarrier, 0.01, 1), rubbish(50000)},
                     subcarrier);
        expect(frames_in(sum, concatenated, subcarrier) == 3, "three frames from an array");
    }
}

void test_estimation()
{
    for (const char* method : {"best", "stepwise"}) {
        Samples noise(9001);
        add_noise(noise.data(), noise.size(), 1, 3, 0);
        const RateLadder ladder({20011, 300, 3, 2, method, "auto"});
        expect(!ladder.estimate(noise.data(), noise.size()).detected, "no rate in noise");
        expect(SplitSymbols{9.0}.esn0(noise.data(), 0.4, 1000) < 0.2, "no Es/N0 in noise");
    }
}

void test_timeline()
{
    Timeline timeline(1000, 1, "follow");
    const Samples in = rubbish(1100);
    Samples out;
    timeline.set_rate(1100, out);
    timeline.push(in.data(), in.size(), out);
    timeline.finish(out);
    expect(out.size() >= 1000 && out.size() <= 1001, "a second stays a second");
}

} // namespace

int main()
{
    test_edl();
    test_telemetry();
    test_estimation();
    test_timeline();
    std::cout << "kernels: " << passed << " passed, " << failed << " failed\n";
    return failed > 0;
}
