// Helpers for the bindings. Blocks take the fields of their settings as keyword arguments.
#pragma once

#include <gnuradio/block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::deepspace
{

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

using Unlocked = py::call_guard<py::gil_scoped_release>;

template <class Block>
using BlockClass = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class T>
Array<T> to_array(const std::vector<T>& values)
{
    return Array<T>(values.size(), values.data());
}

template <class T>
std::vector<T> to_vector(const Array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

template <class Settings>
Settings from_keywords(const py::dict& keywords)
{
    py::object settings = py::cast(Settings());
    for (const auto& [key, value] : keywords) {
        const auto name = key.template cast<std::string>();
        if (!py::hasattr(settings, key))
            throw py::type_error("unknown setting '" + name + "'");
        if (PyObject_SetAttr(settings.ptr(), key.ptr(), value.ptr()) != 0) {
            PyErr_Clear();
            throw py::type_error(name + " cannot be " + std::string(py::repr(value)).substr(0, 60));
        }
    }
    return settings.cast<Settings>();
}

// Settings whose sample rate is given first, by position or by name.
template <class Settings>
Settings from_keywords(double sample_rate, const py::dict& keywords)
{
    auto settings = from_keywords<Settings>(keywords);
    settings.sample_rate = sample_rate;
    return settings;
}

template <class Settings>
py::class_<Settings> settings_class(py::module& m, const char* name)
{
    return py::class_<Settings>(m, name).def(
        py::init([](const py::kwargs& keywords) { return from_keywords<Settings>(keywords); }));
}

// A constructor from a sample rate and the other settings as keywords.
template <class Block, class Settings>
BlockClass<Block> block_class(py::module& m, const char* name, const char* help)
{
    return BlockClass<Block>(m, name, help)
        .def(py::init([](double sample_rate, const py::kwargs& keywords) {
                 return Block::make(from_keywords<Settings>(sample_rate, keywords));
             }),
             "sample_rate"_a);
}

#define FIELD(type, name) def_readwrite(#name, &type::name)

} // namespace gr::deepspace
