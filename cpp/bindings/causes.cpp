// What would explain a misfit.
#include "bindings/bindings.hpp"
#include "inference/diagnostics/extension.hpp"
#include "inference/diagnostics/motion.hpp"

namespace subrayleigh {

void register_causes(py::module_& module) {
  py::class_<Extension>(module, "Extension")
      .def(py::init([](Diagnosis& fit, Evidence& evidence, const Instrument& wider, bool neighbour,
                       double least_fall) {
             const Working working;
             return std::make_unique<Extension>(fit, evidence, wider, neighbour, least_fall);
           }),
           "fit"_a, "evidence"_a, "wider"_a, "neighbour"_a, "least_fall"_a, py::keep_alive<1, 3>(),
           py::keep_alive<1, 4>())
      .def_property_readonly("fall", &Extension::fall)
      .def_property_readonly("freedom", &Extension::freedom)
      .def("best", [](Extension& self) { return named(self.model(), self.best(), self.free()); })
      .def("errors",
           [](Extension& self) { return named(self.model(), self.errors(), self.free()); })
      .def(
          "confidence",
          [](Extension& self, double level, double inflation) {
            const auto [low, high, p_value] = self.confidence(level, inflation);
            return std::make_tuple(low, high, p_value);
          },
          "level"_a, "inflation"_a, Work());

  py::class_<MotionTest>(module, "MotionTest")
      .def(py::init<Diagnosis&>(), "fit"_a, py::keep_alive<1, 2>())
      .def(
          "add",
          [](MotionTest& self, Point origin, const Array& values, const std::optional<Mask>& masked,
             double duration, int corner, double focus) {
            const RawFrame frame = raw_frame(origin, values, masked, duration, corner, focus);
            const Working working;
            self.add(frame);
          },
          "origin"_a, "values"_a, "masked"_a, "duration"_a, "corner"_a, "focus"_a)
      .def("result", [](const MotionTest& self) {
        const auto [p_value, variance, error, size] = self.result();
        return std::make_tuple(p_value, variance, error, size);
      });
}

}  // namespace subrayleigh
