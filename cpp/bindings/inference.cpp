#include "bindings/bindings.hpp"
#include "inference/goodness.hpp"

namespace subrayleigh {
namespace {

Array log_likelihood(Evidence& evidence, bool paper, std::optional<Point> centroid,
                     const Array& theta) {
  JointLikelihood likelihood(evidence, {paper, centroid});
  return tabulate(theta.size(),
                  [&](py::ssize_t i) { return likelihood.marginal(theta.data()[i]).value; });
}

auto column(Vector Goodness::* member) {
  return [member](const Goodness& self) { return to_array(self.*member); };
}

}  // namespace

void register_inference(py::module_& module) {
  py::class_<Prior>(module, "Prior").def(py::init<Vector, Vector>(), "theta"_a, "density"_a);

  module.def("log_likelihood", &log_likelihood, "evidence"_a, "paper"_a, "centroid"_a, "theta"_a);

  py::class_<Goodness>(module, "Goodness")
      .def_readonly("statistic", &Goodness::statistic)
      .def_readonly("dof", &Goodness::dof)
      .def_readonly("p_value", &Goodness::p_value)
      .def_property_readonly("observed", column(&Goodness::observed))
      .def_property_readonly("expected", column(&Goodness::expected))
      .def_property_readonly("variance", column(&Goodness::variance))
      .def_property_readonly("left", column(&Goodness::left))
      .def_property_readonly("right", column(&Goodness::right));

  py::class_<Estimate>(module, "Estimate")
      .def(py::init([](Evidence& evidence, bool paper, std::optional<Point> centroid,
                       const Prior* prior) {
             const Working working;
             return std::make_unique<Estimate>(evidence, Assumptions{paper, centroid}, prior);
           }),
           "evidence"_a, "paper"_a, "centroid"_a, "prior"_a, py::keep_alive<1, 2>())
      .def_property_readonly("theta", &Estimate::theta)
      .def_property_readonly("centroid", [](const Estimate& self) { return self.centroid().x; })
      .def(
          "confidence",
          [](Estimate& self, double level) {
            const Confidence result = self.confidence(level);
            return std::make_tuple(result.low, result.high, result.p_value);
          },
          "level"_a, Work())
      .def("camera_goodness", &camera_goodness, Work())
      .def("sorter_goodness", &sorter_goodness, Work());
}

}  // namespace subrayleigh
