#include "bindings/bindings.hpp"
#include "planning/alignment.hpp"
#include "planning/fisher.hpp"
#include "planning/split.hpp"

namespace subrayleigh {
namespace {

/// Defines f(instrument, ...) over arrays of one length, element by element.
template <class... Arrays, class F, class... Names>
void define(py::module_& module, const char* name, F f, Names... names) {
  module.def(
      name,
      [f](const Instrument& instrument, const Array& theta, const Arrays&... rest) {
        return tabulate(theta.size(), [&](py::ssize_t i) {
          return f(instrument, theta.data()[i], rest.data()[i]...);
        });
      },
      "instrument"_a, "theta"_a, names...);
}

Array outcome_sums(const Instrument& instrument, const Array& theta, const Array& photons,
                   const Array& deviation, bool exact, bool every_outcome) {
  return tabulate(theta.size(), [&](py::ssize_t i) {
    return sorter_mse(instrument, theta.data()[i], {photons.data()[i], 1, 1e30},
                      deviation.data()[i], exact ? Estimator::exact : Estimator::cubic,
                      every_outcome);
  });
}

}  // namespace

void register_planning(py::module_& module) {
  define<>(module, "quantum_information", &quantum_information);
  define<Array>(module, "direct_information", &direct_information, "photons"_a);
  define<Array, Array>(module, "sorter_information", &sorter_information, "misalignment"_a,
                       "photons"_a);
  define<Array, Array>(
      module, "predicted_mse",
      [](const Instrument& instrument, double theta, double photons, double alpha) {
        return Split(instrument, theta, photons).mse(alpha);
      },
      "photons"_a, "alpha"_a);
  define<Array>(
      module, "optimal_alpha",
      [](const Instrument& instrument, double theta, double photons) {
        return Split(instrument, theta, photons).best();
      },
      "photons"_a);
  module.def(
      "split_information",
      [](const Instrument& instrument, double theta, double photons, double alpha) {
        return 4 * theta * theta / Split(instrument, theta, photons).linear_mse(alpha);
      },
      "instrument"_a, "theta"_a, "photons"_a, "alpha"_a, Work());
  module.def(
      "adaptive_information",
      [](const Instrument& instrument, double theta, double photons, int checks) {
        const Split split(instrument, theta, photons, checks);
        return 4 * theta * theta / split.linear_mse(switching_time(split, checks));
      },
      "instrument"_a, "theta"_a, "photons"_a, "checks"_a, Work());
  module.def(
      "self_aligned_information",
      [](const Instrument& instrument, double theta, double photons, bool dither) {
        return 4 * theta * theta *
               AlignmentPlanner::most_information(instrument, theta, photons, dither);
      },
      "instrument"_a, "theta"_a, "photons"_a, "dither"_a, Work());
  module.def("sorter_mse", &outcome_sums, "instrument"_a, "theta"_a, "photons"_a, "deviation"_a,
             "exact"_a, "every_outcome"_a = false);
}

}  // namespace subrayleigh
