// Scenes of many emitters.
#include "bindings/bindings.hpp"
#include "inference/scene/estimate.hpp"

namespace subrayleigh {
namespace {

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
  const int size = fit.covariance.size();
  return py::dict("emitters"_a = fit.emitters, "log_likelihood"_a = fit.log_likelihood,
                  "photons"_a = fit.photons, "background"_a = fit.background, "names"_a = fit.names,
                  "values"_a = fit.values, "covariance"_a = Array({size, size}, fit.covariance[0]),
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

}  // namespace

void register_scene(py::module_& module) {
  py::class_<scene::Query>(module, "SceneQuery")
      .def(py::init<int, int, bool, bool, double>(), "count"_a, "max_count"_a, "depth"_a, "equal"_a,
           "false_alarm"_a);
  module.def("estimate_scene", &estimate_scene, "evidence"_a, "query"_a, "level"_a, "sets"_a);
  module.def("climb_scene", &climb_scene, "evidence"_a, "query"_a, "emitters"_a, "photons"_a,
             Work());
}

}  // namespace subrayleigh
