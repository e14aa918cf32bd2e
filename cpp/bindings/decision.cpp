// Choices among known objects, and the limits of such choices.
#include "bindings/bindings.hpp"
#include "inference/decision/classification.hpp"
#include "inference/outliers/analysis.hpp"
#include "planning/detection/chernoff.hpp"
#include "planning/detection/contrast_limit.hpp"
#include "receivers/design/confusion.hpp"

namespace subrayleigh {
namespace {

decision::Library make_library(const Instrument& instrument, const std::vector<Emitters>& scenes,
                               const Vector& priors, bool rotate) {
  decision::Library library;
  for (std::size_t k = 0; k < scenes.size(); ++k)
    library.candidates.emplace_back(instrument, scenes[k], priors[k], rotate);
  return library;
}

py::dict classify(Evidence& evidence, const decision::Library& library,
                  std::optional<Point> centroid, double sets) {
  std::optional<decision::Classification> result;
  Maximum top;
  std::array<Goodness, 2> tests;
  bool located;
  {
    const Working working;
    if (sets > 0) screen_without_model(evidence, sets);
    result.emplace(evidence, library, Assumptions{false, centroid});
    tests = result->goodness(top = result->top());
    located = evidence.located();
  }
  const auto test = [&](int i) {
    return py::make_tuple(tests[i].statistic, tests[i].dof, tests[i].p_value);
  };
  const decision::Candidate& chosen = library.candidates[result->choice()];
  return py::dict("choice"_a = result->choice(), "logs"_a = result->log_probabilities(),
                  "values"_a = named(*chosen.model, top.at), "period"_a = chosen.period,
                  "located"_a = located, "camera"_a = test(0), "sorter"_a = test(1));
}

std::shared_ptr<Policy> deciding_design(const decision::Library& library, double confidence,
                                        double alpha, int rounds, int steps) {
  return designing_policy({alpha, rounds, steps}, confusion(library, confidence));
}

}  // namespace

void register_decision(py::module_& module) {
  py::class_<decision::Library>(module, "Library")
      .def(py::init(&make_library), "instrument"_a, "scenes"_a, "priors"_a, "rotate"_a,
           py::keep_alive<1, 2>());
  module.def("deciding_design", &deciding_design, "library"_a, "confidence"_a, "alpha"_a,
             "rounds"_a, "steps"_a, py::keep_alive<0, 1>());
  module.def("classify", &classify, "evidence"_a, "library"_a, "centroid"_a, "sets"_a);

  module.def("quantum_exponent", &quantum_exponent, "instrument"_a, "first"_a, "second"_a, Work());
  module.def("direct_exponent", &direct_exponent, "instrument"_a, "first"_a, "second"_a,
             "photons"_a, Work());
  module.def("sorter_exponent", &sorter_exponent, "instrument"_a, "first"_a, "second"_a,
             "photons"_a, Work());
  py::class_<Detection>(module, "Detection")
      .def(py::init<double, double, double, double, std::optional<double>>(), "separation"_a,
           "photons"_a, "false_alarm"_a, "power"_a, "angle"_a);
  module.def("contrast_limit", &contrast_limit, "instrument"_a, "detection"_a, "alpha"_a, Work());
  module.def("quantum_contrast_limit", &quantum_contrast_limit, "instrument"_a, "detection"_a,
             Work());
}

}  // namespace subrayleigh
