#include "bindings/bindings.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {

void register_receivers(py::module_& module) {
  py::class_<Step>(module, "Step")
      .def(py::init([](bool camera, double duration, Point axis, std::shared_ptr<Program> program,
                       double focus) {
             return Step{camera ? Device::camera : Device::sorter, duration, axis, program, focus};
           }),
           "camera"_a, "duration"_a, "axis"_a, "program"_a = nullptr, "focus"_a = 0.0)
      .def_readonly("focus", &Step::focus)
      .def_property_readonly(
          "program", [](const Step& s) { return std::const_pointer_cast<Program>(s.program); })
      .def_property_readonly("camera", [](const Step& s) { return s.device == Device::camera; })
      .def_readonly("duration", &Step::duration)
      .def_readonly("axis", &Step::axis);
  py::class_<Receiver>(module, "Receiver").def("next", &Receiver::next, "evidence"_a, Work());
  py::class_<Policy, std::shared_ptr<Policy>>(module, "Policy")
      .def("start", &Policy::start, py::keep_alive<0, 1>());

  module.def("two_stage", &two_stage, "alpha"_a);
  module.def("adaptive_two_stage", &adaptive_two_stage, "instrument"_a, "photons"_a, "checks"_a,
             "series"_a, "prior"_a, Work());
  module.def("aligned_sorter", &aligned_sorter);
  module.def("self_aligning", &self_aligning, "instrument"_a, "photons"_a, "moves"_a, Work());
}

}  // namespace subrayleigh
