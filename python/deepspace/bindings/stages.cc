// The receiver's stages as plain objects, for the blind receiver, which starts and drops them as
// its hypotheses come and go.
#include "acquisition/chirp_search.h"
#include "coding/frame_sync.h"
#include "common.h"
#include "demodulation/demodulator.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t cached_samples = 1 << 15; // that stay in the cache through all the stages

// A block of symbols. `first` counts them from the demodulator's start.
struct ClockRow {
    int64_t first, count;
    double t, symbol_rate, esn0, loop_bandwidth_hz, freq_hz;
    bool locked, slipped;
};

// A block of a carrier or subcarrier loop, which ends at `t`.
struct LoopRow {
    double t, freq_hz, cn0_hz, loop_bandwidth_hz;
    bool locked;
};

LoopRow row_of(const CarrierLoop& loop)
{
    const LoopStatus& s = loop.status();
    return {s.t, s.freq_hz, loop.cn0_hz(), s.bandwidth_hz, s.locked};
}

// Calls on_block(stage) for each block that these samples complete.
template <class OnBlock>
void drive(Demodulator& kernel, const Array<cf>& samples, bool last, OnBlock on_block)
{
    const cf* data = samples.data();
    const size_t n = samples.size();
    const py::gil_scoped_release unlocked;
    const auto drain = [&] {
        for (Demodulator::Stage stage; (stage = kernel.step()) != Demodulator::Stage::none;)
            on_block(stage);
    };
    for (size_t done = 0; done < n; done += cached_samples)
        kernel.push(data + done, std::min(cached_samples, n - done)), drain();
    if (last)
        kernel.finish(), drain();
}

class SymbolStage
{
public:
    explicit SymbolStage(const demodulator_config& config)
        : d_kernel(config), d_sample_rate(config.sample_rate)
    {
    }

    py::tuple push(const Array<cf>& samples, bool last)
    {
        std::vector<float> symbols;
        std::vector<ClockRow> clock;
        std::vector<LoopRow> carrier, subcarrier;
        drive(d_kernel, samples, last, [&](Demodulator::Stage stage) {
            if (stage == Demodulator::Stage::carrier)
                carrier.push_back(row_of(*d_kernel.carrier()));
            else if (stage == Demodulator::Stage::subcarrier)
                subcarrier.push_back(row_of(*d_kernel.subcarrier()));
            else if (stage == Demodulator::Stage::clock)
                clock.push_back(take_symbols(symbols));
        });
        return py::make_tuple(to_array(symbols), clock, carrier, subcarrier);
    }

    void set_frequency_limits(std::optional<double> min_hz, std::optional<double> max_hz)
    {
        const auto [low, high] = frequency_window(d_sample_rate, min_hz, max_hz);
        d_kernel.set_window(low, high);
    }

    void start_track(double interval_s, double origin_s)
    {
        d_kernel.start_track(interval_s, origin_s);
    }

    py::list take_track()
    {
        py::list rows;
        for (const PhasePoint& p : d_kernel.take_points()) {
            const auto known = [&](double x) { return p.locked ? std::optional(x) : std::nullopt; };
            rows.append(py::dict("t"_a = p.t, "freq_hz"_a = known(p.freq_hz),
                                 "rate_hz_s"_a = known(p.rate_hz_s),
                                 "cn0_dbhz"_a = known(p.cn0_dbhz), "locked"_a = p.locked,
                                 "phase_cycles"_a = p.phase_cycles, "arc"_a = p.arc,
                                 "mean_freq_hz"_a = p.mean_freq_hz, "sigma_hz"_a = p.sigma_hz));
        }
        return rows;
    }

private:
    ClockRow take_symbols(std::vector<float>& symbols)
    {
        const auto& out = d_kernel.clock()->output();
        const LoopStatus& s = d_kernel.clock()->status();
        const int64_t count = out.symbols.size(), first = std::exchange(d_count, d_count + count);
        const double freq_hz = d_kernel.carrier() ? d_kernel.carrier()->status().freq_hz : 0;
        symbols.insert(symbols.end(), out.symbols.begin(), out.symbols.end());
        return {first,          count,   out.first_s, 1 / out.period_s, out.esn0,
                s.bandwidth_hz, freq_hz, s.locked,    out.slipped};
    }

    Demodulator d_kernel;
    double d_sample_rate;
    int64_t d_count = 0;
};

py::tuple carrier_at_rest(const Array<cf>& samples, double sample_rate, const py::kwargs& keywords)
{
    Demodulator kernel(from_keywords<pll_config>(sample_rate, keywords));
    Array<cf> still(samples.size());
    cf *next = still.mutable_data(), *const end = next + still.size();
    std::vector<LoopRow> rows;
    drive(kernel, samples, true, [&](Demodulator::Stage stage) {
        if (stage != Demodulator::Stage::carrier)
            return;
        const auto& out = kernel.carrier()->output();
        next =
            std::transform(out.samples.begin(),
                           out.samples.begin() + std::min<size_t>(out.samples.size(), end - next),
                           next, [&](cf x) { return out.gain * x; });
        rows.push_back(row_of(*kernel.carrier()));
    });
    std::fill(next, end, cf());
    return py::make_tuple(still, rows);
}

py::list push_symbols(FrameSync& sync, const Array<float>& symbols, bool last)
{
    std::vector<FoundFrame> found;
    const float* data = symbols.data();
    const size_t n = symbols.size();
    {
        const py::gil_scoped_release unlocked;
        sync.push(data, n, found);
        if (last)
            sync.finish(found);
    }
    py::list frames;
    for (const FoundFrame& f : found)
        frames.append(py::dict(
            "position"_a = f.position,
            "data"_a = py::bytes(reinterpret_cast<const char*>(f.frame.data()), f.frame.size()),
            "checked"_a = f.checked, "corrected_bytes"_a = f.corrected_bytes,
            "corrected_symbols"_a = f.corrected_symbols, "iterations"_a = f.iterations,
            "inverted"_a = f.inverted, "partial"_a = f.partial));
    return frames;
}

} // namespace

void bind_stages(py::module& m)
{
    py::class_<ClockRow>(m, "_ClockRow")
        .FIELD(ClockRow, first)
        .FIELD(ClockRow, count)
        .FIELD(ClockRow, t)
        .FIELD(ClockRow, symbol_rate)
        .FIELD(ClockRow, esn0)
        .FIELD(ClockRow, loop_bandwidth_hz)
        .FIELD(ClockRow, freq_hz)
        .FIELD(ClockRow, locked)
        .FIELD(ClockRow, slipped);
    py::class_<LoopRow>(m, "_LoopRow")
        .FIELD(LoopRow, t)
        .FIELD(LoopRow, freq_hz)
        .FIELD(LoopRow, cn0_hz)
        .FIELD(LoopRow, loop_bandwidth_hz)
        .FIELD(LoopRow, locked);
    py::class_<SymbolStage>(m, "_Demodulator")
        .def(py::init([](double sample_rate, const py::kwargs& keywords) {
            return std::make_unique<SymbolStage>(
                from_keywords<demodulator_config>(sample_rate, keywords));
        }))
        .def("push", &SymbolStage::push, "samples"_a, "last"_a = false,
             "Soft symbols, and the rows of the clock, carrier and subcarrier loops.")
        .def("start_track", &SymbolStage::start_track, "interval_s"_a, "origin_s"_a)
        .def("take_track", &SymbolStage::take_track)
        .def("set_frequency_limits", &SymbolStage::set_frequency_limits);
    py::class_<FrameSync>(m, "_FrameSync")
        .def(py::init<const frame_format&>())
        .def("set_esn0", &FrameSync::set_esn0)
        .def("push", &push_symbols, "symbols"_a, "last"_a = false);
    m.def("_carrier_at_rest", &carrier_at_rest,
          "What carrier_pll makes of the samples, and the loop's rows.");
}

} // namespace gr::deepspace
