// What the binding files share. The Python layer has checked every value that arrives here.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/linear.hpp"

namespace subrayleigh {

namespace py = pybind11;
using namespace pybind11::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline Array to_array(const Vector& values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

/// While one exists, other Python threads run, and Ctrl-C still stops this one.
class Working {
 public:
  Working() : scope_(throttled([this] { released_.visit([] {}); })) {}

 private:
  Released released_;
  InterruptScope scope_;
};

using Work = py::call_guard<Working>;

/// An array of f(i), for each i below `count`.
template <class F>
Array tabulate(py::ssize_t count, F&& f) {
  Array result(count);
  double* out = result.mutable_data();
  {
    const Working working;
    for (py::ssize_t i = 0; i < count; ++i) {
      check_interrupt();
      out[i] = f(i);
    }
  }
  return result;
}

void register_kernels(py::module_& module);
void register_optics(py::module_& module);
void register_inference(py::module_& module);
void register_planning(py::module_& module);
void register_receivers(py::module_& module);
void register_simulation(py::module_& module);

}  // namespace subrayleigh
