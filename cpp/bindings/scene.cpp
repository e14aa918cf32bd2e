// Scenes of many emitters.
#include "bindings/bindings.hpp"
#include "inference/scene/estimate.hpp"
#include "planning/scene_matrices.hpp"
#include "receivers/design/position_error.hpp"

namespace subrayleigh {
namespace {

Array square_array(const Square& m) { return Array({m.size(), m.size()}, m[0]); }

py::dict estimate_scene(Evidence& evidence, const scene::Query& query, double level, double sets) {
  scene::Fit fit;
  {
    const Working working;
    fit = scene::analyse(evidence, query, {level, sets});
  }
  py::list rivals;
  for (const auto& [emitters, deficit] : fit.rivals)
    rivals.append(py::make_tuple(emitters, deficit));
  const auto test = [](const scene::FitTest& t) {
    return py::make_tuple(t.statistic, t.dof, t.p_value);
  };

  return py::dict("emitters"_a = fit.emitters, "log_likelihood"_a = fit.log_likelihood,
                  "photons"_a = fit.photons, "background"_a = fit.background, "names"_a = fit.names,
                  "values"_a = fit.values, "covariance"_a = square_array(fit.covariance),
                  "rivals"_a = rivals, "unresolved"_a = fit.unresolved,
                  "confirmed"_a = fit.confirmed, "last_margin"_a = fit.last_margin,
                  "next_margin"_a = fit.next_margin, "camera"_a = test(fit.camera),
                  "sorter"_a = test(fit.sorter));
}

/// For tests of the search: the log-likelihood at the maximum that is nearest to these emitters.
double climb_scene(Evidence& evidence, const scene::Query& query, const Emitters& emitters,
                   double photons) {
  scene::Maxima maxima(evidence.instrument(),
                       {static_cast<int>(emitters.size()), query.depth, query.equal},
                       evidence.camera(), evidence.sorter());
  Parameters at = maxima.likelihood().stated();
  at[kFlux] = photons;
  maxima.climb(maxima.arrangement(at).with(emitters));
  return maxima.best().value();
}

std::shared_ptr<Policy> adaptive_design(const Instrument& instrument, const scene::Query& query,
                                        double alpha, int rounds, int steps) {
  return designing_policy({alpha, rounds, steps}, position_error(instrument, query));
}

std::array<Array, 3> scene_arrays(const Instrument& instrument, const Emitters& emitters, int axes,
                                  Point axis, double photons) {
  SceneMatrices found;
  {
    const Working working;
    found = scene_matrices(instrument, emitters, axes, axis, photons);
  }
  return {square_array(found.quantum), square_array(found.direct), square_array(found.sorter)};
}

}  // namespace

void register_scene(py::module_& module) {
  py::class_<scene::Query>(module, "SceneQuery")
      .def(py::init<int, int, bool, bool, double>(), "count"_a, "max_count"_a, "depth"_a, "equal"_a,
           "false_alarm"_a);
  module.def("estimate_scene", &estimate_scene, "evidence"_a, "query"_a, "level"_a, "sets"_a);
  module.def("adaptive_design", &adaptive_design, "instrument"_a, "query"_a, "alpha"_a, "rounds"_a,
             "steps"_a, py::keep_alive<0, 1>());
  module.def("scene_matrices", &scene_arrays, "instrument"_a, "emitters"_a, "axes"_a, "axis"_a,
             "photons"_a);
  module.def("climb_scene", &climb_scene, "evidence"_a, "query"_a, "emitters"_a, "photons"_a,
             Work());
}

}  // namespace subrayleigh
