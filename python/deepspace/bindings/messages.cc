// Messages as Python dictionaries. Reading them through the pmt module is too slow for a fast link.
#include "common.h"

#include <gnuradio/deepspace/message_queue.h>

namespace gr::deepspace
{
namespace
{

py::object value_of(const pmt::pmt_t& value)
{
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_null(value))
        return py::none();
    if (pmt::is_f64vector(value))
        return to_array(pmt::f64vector_elements(value));
    return py::module::import("pmt").attr("to_python")(value);
}

py::dict row_of(const pmt::pmt_t& message)
{
    if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
        size_t size = 0;
        const uint8_t* data = pmt::u8vector_elements(pmt::cdr(message), size);
        py::dict row = row_of(pmt::car(message));
        row["hex"] = py::bytes(reinterpret_cast<const char*>(data), size).attr("hex")();
        return row;
    }
    py::dict row;
    for (auto rest = pmt::reverse(message); pmt::is_pair(rest); rest = pmt::cdr(rest))
        row[pmt::symbol_to_string(pmt::caar(rest)).c_str()] = value_of(pmt::cdar(rest));
    return row;
}

} // namespace

void bind_messages(py::module& m)
{
    BlockClass<message_queue>(m, "message_queue", "Keeps messages until take() is called.")
        .def(py::init(&message_queue::make), "limit"_a = 0)
        .def("waiting", &message_queue::waiting)
        .def("dropped", &message_queue::dropped)
        .def("take", &message_queue::take);
    m.def("row_of", &row_of, "message"_a,
          "A dictionary message as a dict, or a PDU with its bytes under \"hex\".");
}

} // namespace gr::deepspace
