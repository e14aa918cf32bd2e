#include <algorithm>
#include <map>
#include <string>

#include "bindings/bindings.hpp"
#include "inference/diagnostics/goodness.hpp"
#include "inference/diagnostics/misfit.hpp"
#include "inference/outliers/analysis.hpp"
#include "inference/outliers/outliers.hpp"
#include "inference/size/dispersion.hpp"

namespace subrayleigh {
namespace {

Array log_likelihood(Evidence& evidence, Assumptions assumptions, const Array& theta) {
  std::unique_ptr<SizeLikelihood> likelihood;
  {
    const Working working;
    // The fast path follows one local maximum, and is safe only near it.
    assumptions.every_maximum = evidence.camera().lit() && !evidence.instrument().has_moments();
    likelihood = size_likelihood(evidence, with_dispersion(evidence, assumptions));
  }
  return tabulate(theta.size(),
                  [&](py::ssize_t i) { return likelihood->marginal_alone(theta.data()[i]); });
}

/// For each grid: the centre of its first bin, and its counts, their model and their variance in
/// photo-electrons. A bin that is left out has a variance of zero.
py::list camera_images(Diagnosis& diagnosis) {
  py::list images;
  Evidence& evidence = diagnosis.evidence();
  if (!evidence.camera().lit()) return images;
  const double unit = square(evidence.instrument().camera().excess_noise);
  for (const BinnedCounts& grid : evidence.camera().grids()) {
    const Vector means = diagnosis.likelihood().camera().means(grid, diagnosis.camera_top().at);
    Array layers({3, grid.rows, grid.size});
    auto out = layers.mutable_unchecked<3>();
    for (int y = 0; y < grid.rows; ++y) {
      for (int x = 0, i = y * padded(grid.size); x < grid.size; ++x, ++i) {
        out(0, y, x) = unit * grid.recorded[i];
        out(1, y, x) = unit * means[i];
        out(2, y, x) =
            grid.exposure[i] > 0 ? unit * unit * std::max(means[i] + grid.noise[i], 1e-300) : 0;
      }
    }
    images.append(
        py::make_tuple(grid.window().origin, evidence.instrument().imager().pitch(), layers));
  }
  return images;
}

auto column(Vector Goodness::* member) {
  return [member](const Goodness& self) { return to_array(self.*member); };
}

void register_diagnosis(py::module_& module) {
  py::class_<Goodness>(module, "Goodness")
      .def_readonly("statistic", &Goodness::statistic)
      .def_readonly("dof", &Goodness::dof)
      .def_readonly("p_value", &Goodness::p_value)
      .def_property_readonly("observed", column(&Goodness::observed))
      .def_property_readonly("expected", column(&Goodness::expected))
      .def_property_readonly("variance", column(&Goodness::variance))
      .def_property_readonly("left", column(&Goodness::left))
      .def_property_readonly("right", column(&Goodness::right));

  py::class_<Diagnosis>(module, "Diagnosis")
      .def("errors",
           [](Diagnosis& self) {
             return named(self.likelihood().model(), self.errors(), self.likelihood().free());
           })
      .def("photons", &Diagnosis::photons, Work())
      .def("correlations", &Diagnosis::correlations)
      .def("budget", &Diagnosis::budget, Work())
      .def("mirror_angle", &Diagnosis::mirror_angle, "drop"_a, Work())
      .def("mirror_centroid", &Diagnosis::mirror_centroid, "drop"_a, Work())
      .def("confounded", &Diagnosis::confounded, "low"_a, "high"_a, Work())
      .def("top", [](Diagnosis& self) { return named(self.likelihood().model(), self.top().at); })
      .def("test_drift", &Diagnosis::test_drift, Work())
      .def("inflation", &misfit_inflation, Work())
      .def("camera_goodness", py::overload_cast<Diagnosis&>(&camera_goodness), Work())
      .def("sorter_goodness", py::overload_cast<Diagnosis&>(&sorter_goodness), Work())
      .def("camera_images", &camera_images);
}

}  // namespace

void register_causes(py::module_& module);

void register_inference(py::module_& module) {
  py::class_<Prior>(module, "Prior").def(py::init<Vector, Vector>(), "theta"_a, "density"_a);
  py::class_<Assumptions>(module, "Assumptions")
      .def(py::init<bool, std::optional<Point>, std::optional<double>, double, double, bool>(),
           "paper"_a = false, "centroid"_a = py::none(), "angle"_a = py::none(), "low"_a = 0.0,
           "high"_a = kInfinity, "general"_a = false);
  module.def("is_plain", &Instrument::plain, "instrument"_a);
  module.def("log_likelihood", &log_likelihood, "evidence"_a, "assumptions"_a, "theta"_a);

  register_diagnosis(module);
  register_causes(module);
  py::class_<Estimate>(module, "Estimate")
      .def(py::init([](Evidence& evidence, const Assumptions& assumptions, const Prior* prior,
                       double sets) {
             const Working working;
             return analyse(evidence, assumptions, prior, sets);
           }),
           "evidence"_a, "assumptions"_a, "prior"_a, "sets"_a, py::keep_alive<1, 2>())
      .def_property_readonly("theta", &Estimate::theta)
      .def_property_readonly("centroid", &Estimate::centroid)
      .def_property_readonly("angle", &Estimate::angle)
      .def_property_readonly(
          "parameters",
          [](Estimate& self) { return named(self.evidence().model(), self.parameters()); })
      .def_property_readonly("path", [](Estimate& self) { return self.likelihood().path(); })
      .def(
          "suspicious",
          [](Estimate& self) { return screen::suspicious(self.evidence(), self.parameters(), 1); },
          Work())
      .def_property_readonly("largest_seen",
                             [](Estimate& self) { return self.likelihood().largest_seen(); })
      .def(
          "diagnose",
          [](Estimate& self) {
            const Working working;
            return std::make_unique<Diagnosis>(self);
          },
          py::keep_alive<0, 1>())
      .def("emitters",
           [](Estimate& self) {
             const Landmarks marks(self.evidence().instrument());
             std::vector<Point> places;
             for (int i = 0; i < marks.size(); ++i)
               places.push_back(marks.place(i, self.parameters()));
             return places;
           })
      .def(
          "confidence",
          [](Estimate& self, double level) {
            Vector rivals;
            const Confidence result = self.confidence(level, &rivals);
            return std::make_tuple(result.low, result.high, result.p_value, rivals);
          },
          "level"_a, Work())
      .def(
          "widened",
          [](Estimate& self, double level, double inflation) {
            const auto [low, high, p_value] = self.widened(level, inflation);
            return std::make_tuple(low, high, p_value);
          },
          "level"_a, "inflation"_a, Work());
}

}  // namespace subrayleigh
