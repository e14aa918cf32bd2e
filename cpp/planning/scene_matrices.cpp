#include "planning/scene_matrices.hpp"

#include "planning/fisher_matrix.hpp"

namespace subrayleigh {

SceneMatrices scene_matrices(const Instrument& instrument, Emitters emitters, int axes, Point axis,
                             double photons) {
  Point centre = centroid_of(emitters);
  for (PointEmitter& one : emitters) one.place = one.place - centre;
  const Model model(instrument, placed_emitters(emitters, axes == 3 && instrument.departures()));
  FisherProblem problem{model, model.stated(), {}};
  for (int k = 0; k < 4 * static_cast<int>(emitters.size()); ++k) {
    if (k % 4 < axes || k % 4 == 3) problem.columns.push_back(kObject + k);
  }
  // Emitters on a mode's nodal line leave it dark, but the limit of its information is not.
  const Point aside{1e-9, instrument.dimensions() == 2 ? 1.3e-9 : 0};
  SceneMatrices found{
      quantum_matrix(problem), {}, sorter_matrix(problem, centre - axis + aside, photons)};
  const Camera& camera = instrument.camera();
  if (camera.ideal()) {
    centre = {};
  } else if (camera.pixels == 0) {
    centre = {std::remainder(centre.x, camera.pitch), std::remainder(centre.y, camera.pitch)};
  }
  move_to(centre, problem.at);
  found.direct = direct_matrix(problem, photons);
  return found;
}

}  // namespace subrayleigh
