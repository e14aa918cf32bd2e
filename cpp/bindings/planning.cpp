#include "bindings/bindings.hpp"
#include "planning/fisher.hpp"
#include "planning/plan.hpp"
#include "planning/split.hpp"

namespace subrayleigh {
namespace {

/// Defines f(model, ...) over arrays of one length, element by element.
template <class... Arrays, class F, class... Names>
void define(py::module_& module, const char* name, F f, Names... names) {
  module.def(
      name,
      [f](const Instrument& instrument, const Array& theta, const Arrays&... rest) {
        const Model model(instrument);
        return tabulate(theta.size(), [&](py::ssize_t i) {
          return f(model, theta.data()[i], rest.data()[i]...);
        });
      },
      "instrument"_a, "theta"_a, names...);
}

Array outcome_sums(const Instrument& instrument, const Array& theta, const Array& photons,
                   const Array& deviation, const Array& angle, bool exact, bool every_outcome) {
  const Model model(instrument);
  return tabulate(theta.size(), [&](py::ssize_t i) {
    const Prospect prospect(model, theta.data()[i], angle.data()[i]);
    return sorter_mse(prospect, {photons.data()[i], 1, 1e30},
                      std::hypot(deviation.data()[i], std::sqrt(prospect.drift_variance() / 3)),
                      exact ? Estimator::exact : Estimator::cubic, every_outcome);
  });
}

void register_plan(py::module_& module) {
  py::class_<Plan>(module, "Plan")
      .def_static("two_stage", &Plan::two_stage, "alpha"_a)
      .def_static("adaptive", &Plan::adaptive, "checks"_a)
      .def_static("self_aligning", &Plan::self_aligning, "moves"_a)
      .def(
          "information",
          [](const Plan& plan, const Instrument& instrument, double theta, double photons,
             double angle) {
            return 4 * theta * theta / plan.variance({Model(instrument), theta, angle}, photons);
          },
          "instrument"_a, "theta"_a, "photons"_a, "angle"_a, Work())
      .def(
          "shares",
          [](const Plan& plan, const Instrument& instrument, double theta, double photons,
             double angle) { return plan.shares({Model(instrument), theta, angle}, photons); },
          "instrument"_a, "theta"_a, "photons"_a, "angle"_a, Work());
  module.def(
      "bound_penalties",
      [](const Instrument& instrument, double theta, double photons, double angle) {
        return bound_penalties({Model(instrument), theta, angle}, photons);
      },
      "instrument"_a, "theta"_a, "photons"_a, "angle"_a, Work());
}

}  // namespace

void register_planning(py::module_& module) {
  define<>(module, "quantum_information", &quantum_information);
  define<Array>(module, "direct_information", &direct_information, "photons"_a);
  define<Array, Array>(module, "sorter_information", &sorter_information, "misalignment"_a,
                       "photons"_a);
  define<Array, Array, Array>(
      module, "predicted_mse",
      [](const Model& model, double theta, double photons, double alpha, double angle) {
        return Split({model, theta, angle}, photons).mse(alpha);
      },
      "photons"_a, "alpha"_a, "angle"_a);
  define<Array, Array>(
      module, "optimal_alpha",
      [](const Model& model, double theta, double photons, double angle) {
        return Split({model, theta, angle}, photons).best();
      },
      "photons"_a, "angle"_a);
  module.def("sorter_mse", &outcome_sums, "instrument"_a, "theta"_a, "photons"_a, "deviation"_a,
             "angle"_a, "exact"_a, "every_outcome"_a = false);
  register_plan(module);
}

}  // namespace subrayleigh
