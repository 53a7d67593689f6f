#include "coding/frame_sync.h"
#include "coding/reed_solomon.h"
#include "coding/turbo.h"
#include "common.h"

#include <gnuradio/deepspace/frame_decoder.h>
#include <gnuradio/deepspace/frame_encoder.h>

namespace gr::deepspace
{
namespace
{

Bytes bytes_of(const py::bytes& data)
{
    const std::string text = data;
    return {text.begin(), text.end()};
}

py::bytes to_python(const Bytes& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

py::list find_frames(const frame_format& format, const Array<float>& symbols)
{
    FrameSync finder(format);
    std::vector<FoundFrame> found;
    finder.push(symbols.data(), symbols.size(), found);
    finder.finish(found);
    py::list frames;
    for (const FoundFrame& f : found)
        frames.append(py::dict("position"_a = f.position, "data"_a = to_python(f.frame),
                               "checked"_a = f.checked, "corrected_bytes"_a = f.corrected_bytes));
    return frames;
}

} // namespace

void bind_coding(py::module& m)
{
    settings_class<frame_format>(m, "frame_format")
        .FIELD(frame_format, frame_bytes)
        .FIELD(frame_format, convolutional)
        .FIELD(frame_format, rs_depth)
        .FIELD(frame_format, rs_dual_basis)
        .FIELD(frame_format, turbo)
        .FIELD(frame_format, randomizer)
        .FIELD(frame_format, differential)
        .FIELD(frame_format, crc16)
        .FIELD(frame_format, marker_in_frame)
        .FIELD(frame_format, sync_marker)
        .FIELD(frame_format, ambiguity)
        .FIELD(frame_format, sync_bits);

    BlockClass<frame_decoder>(m, "frame_decoder", "Soft symbols in, frames out as PDUs.")
        .def(py::init(&frame_decoder::make), "format"_a, "symbol_rate"_a = 1);
    BlockClass<frame_encoder>(m, "frame_encoder", "Bytes in, coded frames out as symbols.")
        .def(py::init(&frame_encoder::make), "format"_a);

    py::class_<FrameCode>(m, "FrameCode", "Encodes frames, one after another.")
        .def(py::init<const frame_format&>())
        .def_property_readonly("period", &FrameCode::period)
        .def("encode",
             [](FrameCode& code, const py::bytes& frame) {
                 return to_array(code.encode(bytes_of(frame)));
             })
        .def("marker_scores", [](const FrameCode& code, const Array<float>& symbols) {
            const auto positions =
                std::max<int64_t>(symbols.size() - int64_t(code.pattern().size()) + 1, 0);
            return to_array(marker_scores(symbols.data(), positions, code.pattern()));
        });
    py::class_<Turbo>(m, "Turbo", "A CCSDS turbo code, without marker or randomiser.")
        .def(py::init<const std::string&, size_t>(), "rate"_a, "frame_bytes"_a)
        .def("encode",
             [](const Turbo& code, const py::bytes& frame) {
                 return to_array(code.encode(bytes_of(frame)));
             })
        .def("decode", [](const Turbo& code, const Array<float>& llrs) {
            require(size_t(llrs.size()) == code.symbols(), "expected ", code.symbols(), " symbols");
            return to_python(code.decode(llrs.data(), false).frame);
        });
    m.def("find_frames", &find_frames, "format"_a, "symbols"_a);
    m.def(
        "viterbi",
        [](const std::string& convention, const Array<float>& symbols) {
            return to_array(Convolutional(convention).decode(symbols.data(), symbols.size() / 2));
        },
        "convention"_a, "symbols"_a);
    m.def("_rs_corrections", [](const py::bytes& data, size_t depth, bool dual_basis) {
        Bytes block = bytes_of(data);
        require(depth > 0 && block.size() > depth * rs_parity_bytes && block.size() <= 255 * depth,
                "not a Reed-Solomon block");
        return rs_decode(block, depth, dual_basis);
    });
    m.def("randomize", [](const py::bytes& data) {
        Bytes bytes = bytes_of(data);
        randomize(bytes);
        return to_python(bytes);
    });
}

} // namespace gr::deepspace
