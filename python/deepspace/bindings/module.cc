#include "common.h"
#include "frontend/sample_file.h"

#include <gnuradio/deepspace/timeline.h>

namespace gr::deepspace
{
void bind_array(py::module& m);
void bind_channel(py::module& m);
void bind_edl(py::module& m);
void bind_estimation(py::module& m);
void bind_messages(py::module& m);
void bind_coding(py::module& m);
void bind_telemetry(py::module& m);
void bind_stages(py::module& m);
} // namespace gr::deepspace

PYBIND11_MODULE(_native, m)
{
    using namespace gr::deepspace;
    py::module::import("gnuradio.gr");

    BlockClass<timeline>(m, "timeline", "Honours rx_time, rx_rate and rx_freq; counts faults.")
        .def(py::init(&timeline::make), "sample_rate"_a, "full_scale"_a = 0, "mark_end"_a = false,
             "rate_tags"_a = "check", "buffer_s"_a = 1)
        .def("start_time", &timeline::start_time, Unlocked())
        .def("end", &timeline::end)
        .def("faults", [](const timeline& block) {
            const stream_faults f = block.faults();
            return py::dict("samples"_a = f.samples, "not_finite"_a = f.not_finite,
                            "silent"_a = f.silent, "clipped"_a = f.clipped, "dropped"_a = f.dropped,
                            "retunes"_a = f.retunes, "clock_steps"_a = f.clock_steps);
        });
    m.def(
        "_read_samples",
        [](int descriptor, int64_t offset, const std::string& format,
           py::array_t<cf, py::array::c_style> out) {
            cf* samples = out.mutable_data();
            const size_t n = out.size();
            const py::gil_scoped_release unlocked;
            return read_samples(descriptor, offset, format, samples, n);
        },
        "descriptor"_a, "offset"_a, "format"_a, "out"_a.noconvert());
    bind_messages(m);
    bind_edl(m);
    bind_coding(m);
    bind_telemetry(m);
    bind_stages(m);
    bind_estimation(m);
    bind_array(m);
    bind_channel(m);
}
