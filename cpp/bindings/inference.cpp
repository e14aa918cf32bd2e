#include "bindings/bindings.hpp"
#include "inference/goodness.hpp"

namespace subrayleigh {
namespace {

void add_photons(Evidence& evidence, const Array& x, double shift, double factor, double duration) {
  const Working working;
  evidence.camera().add_photons(x.data(), x.size(), shift, factor);
  evidence.camera().add_photon_time(duration);
}

void add_frame(Evidence& evidence, double origin, const Array& counts, const Array& reads,
               double rows, double duration) {
  evidence.camera().add_frame(
      {origin, counts.data(), static_cast<int>(counts.size()), duration, rows, reads.data()});
}

Array log_likelihood(Evidence& evidence, bool paper, std::optional<double> centroid,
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

  py::class_<Evidence>(module, "Evidence")
      .def(py::init<const Instrument&>(), "instrument"_a, py::keep_alive<1, 2>())
      .def("add_photons", &add_photons, "x"_a, "shift"_a, "factor"_a, "duration"_a)
      .def("add_frame", &add_frame, "origin"_a, "counts"_a, "reads"_a, "rows"_a, "duration"_a)
      .def(
          "add_counts",
          [](Evidence& self, double axis, double duration, const Array& counts) {
            self.add_counts(axis, duration, counts.data());
          },
          "axis"_a, "duration"_a, "counts"_a)
      .def_property_readonly("camera_lit", [](Evidence& self) { return self.camera().lit(); })
      .def_property_readonly("sorter_lit", &Evidence::sorter_lit)
      .def_property_readonly("strays", [](Evidence& self) { return self.camera().strays(); })
      .def("located", &Evidence::located, Work());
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
      .def(py::init([](Evidence& evidence, bool paper, std::optional<double> centroid,
                       const Prior* prior) {
             const Working working;
             return std::make_unique<Estimate>(evidence, Assumptions{paper, centroid}, prior);
           }),
           "evidence"_a, "paper"_a, "centroid"_a, "prior"_a, py::keep_alive<1, 2>())
      .def_property_readonly("theta", &Estimate::theta)
      .def_property_readonly("centroid", &Estimate::centroid)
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
