#include "simulation/scene_outcome.hpp"

namespace subrayleigh {

SceneOutcome judge_scene(const scene::Fit& fit, const Emitters& truth, double level) {
  SceneOutcome outcome{fit.emitters, std::sqrt(scene::mean_squared_distance(fit.emitters, truth))};
  if (level == 0) return outcome;
  const bool fewer = fit.emitters.size() < truth.size();
  int own = 0, covered = 0;
  for (int other :
       fewer ? scene::matching(fit.emitters, truth) : scene::matching(truth, fit.emitters)) {
    const double distance =
        fewer ? fit.deviations(own, truth[other]) : fit.deviations(other, truth[own]);
    covered += chi_squared_tail(distance, fit.axes) >= 1 - level;
    ++own;
  }
  outcome.covered = covered / static_cast<double>(truth.size());
  return outcome;
}

}  // namespace subrayleigh
