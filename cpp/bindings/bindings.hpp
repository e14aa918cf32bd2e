// What the binding files share. The Python layer has checked every value that arrives here.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "inference/data/raw_frame.hpp"
#include "model/free_emitters.hpp"
#include "model/model.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace pybind11::detail {

/// A point comes from one number or from a pair, and goes back as a pair.
template <>
struct type_caster<subrayleigh::Point> {
  PYBIND11_TYPE_CASTER(subrayleigh::Point, const_name("tuple[float, float]"));

  bool load(handle source, bool convert) {
    if (make_caster<std::array<double, 2>> pair; pair.load(source, convert)) {
      const auto& xy = cast_op<std::array<double, 2>&>(pair);
      value = {xy[0], xy[1]};
      return true;
    }
    make_caster<double> number;
    if (!number.load(source, convert)) return false;
    value = {cast_op<double>(number)};
    return true;
  }

  static handle cast(subrayleigh::Point point, return_value_policy, handle) {
    return make_tuple(point.x, point.y).release();
  }
};

/// An emitter is its x, y, depth and weight.
template <>
struct type_caster<subrayleigh::PointEmitter> {
  PYBIND11_TYPE_CASTER(subrayleigh::PointEmitter, const_name("Sequence[float]"));

  bool load(handle source, bool convert) {
    make_caster<std::array<double, 4>> numbers;
    if (!numbers.load(source, convert)) return false;
    const auto& [x, y, depth, weight] = cast_op<std::array<double, 4>&>(numbers);
    value = {{x, y}, depth, weight};
    return true;
  }

  static handle cast(const subrayleigh::PointEmitter& one, return_value_policy, handle) {
    return make_tuple(one.place.x, one.place.y, one.depth, one.weight).release();
  }
};

}  // namespace pybind11::detail

namespace subrayleigh {

namespace py = pybind11;
using namespace pybind11::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Mask = py::array_t<bool, py::array::c_style | py::array::forcecast>;

/// `values` has the shape (read-outs, rows, columns).
inline RawFrame raw_frame(Point origin, const Array& values, const std::optional<Mask>& masked,
                          double duration, int corner, double focus) {
  const auto side = [&](int axis) { return static_cast<int>(values.shape(axis)); };
  return {{origin, side(2), side(1), focus, corner},
          values.data(),
          masked ? masked->data() : nullptr,
          side(0),
          duration};
}

inline Array to_array(const Vector& values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

/// Some of a model's values by their names, in its order.
inline py::dict named(const Model& model, const Parameters& values, const Selection& over) {
  py::dict result;
  for (int k : over) result[py::str(model[k].name)] = values[k];
  return result;
}
inline py::dict named(const Model& model, const Parameters& values) {
  return named(model, values, Selection::range(0, model.size()));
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
void register_sorting(py::module_& module);
void register_evidence(py::module_& module);
void register_inference(py::module_& module);
void register_scene(py::module_& module);
void register_model(py::module_& module);
void register_calibration(py::module_& module);
void register_fisher(py::module_& module);
void register_planning(py::module_& module);
void register_decision(py::module_& module);
void register_receivers(py::module_& module);
void register_own_receiver(py::module_& module);
void register_simulation(py::module_& module);

}  // namespace subrayleigh
