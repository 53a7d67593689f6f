#include "coding/frame_sync.h"
#include "coding/ldpc.h"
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
    {
        const py::gil_scoped_release unlocked;
        finder.push(symbols.data(), symbols.size(), found);
        finder.finish(found);
    }
    py::list frames;
    for (const FoundFrame& f : found)
        frames.append(py::dict("position"_a = f.position, "data"_a = to_python(f.frame),
                               "checked"_a = f.checked, "corrected_bytes"_a = f.corrected_bytes,
                               "corrected_symbols"_a = f.corrected_symbols,
                               "iterations"_a = f.iterations));
    return frames;
}

// Where the markers of a format are, and what follows them, for the blind search.
class MarkerSurvey
{
public:
    MarkerSurvey(const frame_format& format, const Array<float>& symbols)
        : d_code(format), d_stream(d_code)
    {
        d_stream.push(symbols.data(), symbols.size());
    }

    // Score, position, hypothesis and index in the input of the clearest ones over `least`.
    std::vector<std::tuple<float, int64_t, size_t, int64_t>> markers(float least, size_t most) const
    {
        std::vector<std::tuple<float, int64_t, size_t, int64_t>> found;
        for (size_t h = 0; h < d_stream.hypotheses(); ++h) {
            const auto scores = d_stream.scores(h, 0, d_stream.end());
            for (size_t i = 0; i < scores.size(); ++i)
                if (std::abs(scores[i]) > least)
                    found.emplace_back(std::abs(scores[i]), i, h, d_stream.input_index(h, i));
        }
        std::stable_sort(found.begin(), found.end(),
                         [](auto& a, auto& b) { return std::get<0>(a) > std::get<0>(b); });
        found.resize(std::min(found.size(), most));
        return found;
    }

    // Up to `count` bytes after a marker, with the convolutional and differential codes undone.
    py::bytes bytes_after(int64_t position, size_t hypothesis, size_t count) const
    {
        require(hypothesis < d_stream.hypotheses(), "no such hypothesis");
        const size_t lead = d_code.pattern().size(), each = d_code.symbols_a_bit();
        const int64_t left = d_stream.end(true) - position - int64_t(lead);
        count = std::min<size_t>(count, std::max<int64_t>(left, 0) / (8 * each));
        auto symbols =
            d_stream.read(hypothesis, position, lead + 8 * each * count + d_code.overhang());
        if (d_stream.score(hypothesis, position) < 0)
            std::transform(symbols.begin(), symbols.end(), symbols.begin(), std::negate<float>());
        return to_python(decide(&d_code.from_channel(symbols, nullptr)[lead / each], 8 * count));
    }

private:
    FrameCode d_code;
    MarkerSearch d_stream;
};

// The first word of an interleaved block, corrected, and the chance that a random one does as well.
std::optional<std::pair<py::bytes, double>> first_rs_word(const py::bytes& data, size_t depth,
                                                          int errors, bool dual_basis)
{
    const Bytes block = bytes_of(data);
    const ReedSolomon code(errors, dual_basis);
    require(depth > 0 && block.size() / depth > code.parity_bytes() && block.size() <= 255 * depth,
            "not a Reed-Solomon block");
    Bytes word(block.size() / depth);
    for (size_t i = 0; i < word.size(); ++i)
        word[i] = block[i * depth];
    const auto count = code.decode(word);
    if (!count)
        return std::nullopt;
    return std::pair(to_python(word), code.false_chance(word.size(), 0, *count));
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
        .FIELD(frame_format, puncturing)
        .FIELD(frame_format, rs_errors)
        .FIELD(frame_format, rs_interleaved_frame)
        .FIELD(frame_format, ldpc)
        .FIELD(frame_format, long_randomizer)
        .FIELD(frame_format, slice_bytes)
        .FIELD(frame_format, slices_per_marker)
        .FIELD(frame_format, sync_bits);

    BlockClass<frame_decoder>(m, "frame_decoder", "Soft symbols in, frames out as PDUs.")
        .def(py::init(&frame_decoder::make), "format"_a, "symbol_rate"_a = 1)
        .def("set_format_at", &frame_decoder::set_format_at, "count"_a, "format"_a, Unlocked())
        .def("set_format", &frame_decoder::set_format, "format"_a, "symbol_rate"_a, Unlocked(),
             "Goes on with this format, at this many symbols a second.")
        .def(
            "undecoded",
            [](const frame_decoder& decoder) {
                const auto symbols = [&] {
                    const py::gil_scoped_release unlocked;
                    return decoder.undecoded();
                }();
                return to_array(symbols);
            },
            "Up to 400,000 recent soft symbols, kept only until a first frame is found.");
    BlockClass<frame_encoder>(m, "frame_encoder", "Bytes in, coded frames out as symbols.")
        .def(py::init(&frame_encoder::make), "format"_a);

    py::class_<FrameCode>(
        m, "FrameCode",
        "FrameCode(format) encodes the frames of a frame_format, one after another.\n\n"
        "encode(frame) takes frame_bytes bytes and gives the channel bits, marker first, as an "
        "array of 0 and 1. "
        "marker_scores(symbols) gives the marker's correlation at each place, in standard "
        "deviations of random data.")
        .def(py::init<const frame_format&>())
        .def_property_readonly(
            "period",
            [](const FrameCode& code) {
                return size_t(std::ceil(code.period() * code.puncturing().share() - 1e-6));
            },
            "Channel symbols from one marker to the next, rounded up.")
        .def_property_readonly("symbols_a_frame", &FrameCode::symbols_a_frame,
                               "Channel symbols for each frame, on average.")
        .def(
            "flush", [](FrameCode& code) { return to_array(code.flush()); },
            "The last codeblock of slices, filled with zeros.")
        .def("encode",
             [](FrameCode& code, const py::bytes& frame) {
                 return to_array(code.encode(bytes_of(frame)));
             })
        .def("marker_scores", [](const FrameCode& code, const Array<float>& symbols) {
            const auto positions =
                std::max<int64_t>(symbols.size() - int64_t(code.pattern().size()) + 1, 0);
            return to_array(marker_scores(symbols.data(), positions, code.pattern()));
        });
    py::class_<Turbo>(
        m, "Turbo",
        "Turbo(rate, frame_bytes) is a CCSDS turbo code, without marker or randomiser.\n\n"
        "rate is 1/2, 1/3, 1/4 or 1/6, as text; frame_bytes is 223, 446, 892 or 1115. "
        "encode(frame) gives an array of 0 and 1. "
        "decode(llrs) takes ln P(1) / P(0) of each symbol, and gives the likeliest frame.")
        .def(py::init<const std::string&, size_t>(), "rate"_a, "frame_bytes"_a)
        .def("encode",
             [](const Turbo& code, const py::bytes& frame) {
                 return to_array(code.encode(bytes_of(frame)));
             })
        .def("decode", [](const Turbo& code, const Array<float>& llrs) {
            require(size_t(llrs.size()) == code.symbols(), "expected ", code.symbols(), " symbols");
            return to_python(code.decode(llrs.data(), false).frame);
        });
    py::class_<Ldpc>(
        m, "Ldpc",
        "Ldpc(rate, frame_bytes) is a CCSDS LDPC code, without marker or randomiser.\n\n"
        "rate is 1/2, 2/3 or 4/5, as text, with 128, 512 or 2048 bytes; or 7/8 with 892. "
        "encode(frame) gives an array of 0 and 1.")
        .def(py::init<const std::string&, int>(), "rate"_a, "frame_bytes"_a)
        .def(
            "encode",
            [](const Ldpc& code, const py::bytes& frame) {
                return to_array(code.encode(bytes_of(frame)));
            },
            "frame"_a)
        .def(
            "decode",
            [](const Ldpc& code, const Array<float>& llrs) -> std::optional<py::bytes> {
                require(size_t(llrs.size()) == code.symbols(), "expected ", code.symbols(),
                        " symbols");
                auto finite = to_vector(llrs);
                zero_non_finite(finite.data(), finite.size());
                const auto result = code.decode(finite.data());
                if (!result.converged)
                    return std::nullopt;
                return to_python(pack(result.word.data(), 8 * code.data_bytes()));
            },
            "llrs"_a, "The frame from ln P(1) / P(0) of each symbol; None if a check fails.");
    py::class_<MarkerSurvey>(m, "_MarkerSurvey")
        .def(py::init<const frame_format&, const Array<float>&>())
        .def("markers", &MarkerSurvey::markers, Unlocked())
        .def("bytes_after", &MarkerSurvey::bytes_after);
    m.def("find_frames", &find_frames, "format"_a, "symbols"_a,
          "The frames of a frame_format in an array of soft symbols, one for each channel bit, of "
          "any scale and polarity.\n\n"
          "Each is a dict of data (bytes), position (the index of its marker), checked, "
          "corrected_bytes, corrected_symbols and iterations.");
    m.def(
        "viterbi",
        [](const std::string& convention, const Array<float>& symbols) {
            return to_array(Convolutional(convention).decode(symbols.data(), symbols.size() / 2));
        },
        "convention"_a, "symbols"_a,
        "The likeliest bits, as 0 and 1, behind pairs of soft symbols (positive for a 1) of the k "
        "= 7, rate 1/2 code.\n\n"
        "convention is ccsds, nasa-dsn, ccsds-uninverted or nasa-dsn-uninverted.");
    m.def("_first_rs_word", &first_rs_word);
    m.def(
        "randomize",
        [](const py::bytes& data, bool is_long) {
            Bytes bytes = bytes_of(data);
            const size_t n = 8 * bytes.size();
            const Bytes mask =
                pack((is_long ? long_randomizer_bits : randomizer_bits)(n).data(), n);
            std::transform(bytes.begin(), bytes.end(), mask.begin(), bytes.begin(),
                           std::bit_xor<>());
            return to_python(bytes);
        },
        "data"_a, "long"_a = false,
        "The bytes with the CCSDS pseudo-random sequence added from its start: that of 255 bits, "
        "or with long=True that of 131071. A second call undoes the first.");
}

} // namespace gr::deepspace
