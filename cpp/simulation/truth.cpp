#include "simulation/truth.hpp"

#include <cmath>

#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {

Model true_model(const Instrument& instrument, const Scene& scene) {
  if (scene.emitters.empty()) return Model(instrument);
  const bool depth = std::any_of(scene.emitters.begin(), scene.emitters.end(),
                                 [](auto& one) { return one.depth != 0; });
  return Model(instrument, free_emitters({static_cast<int>(scene.emitters.size()), depth}));
}

Truth draw_truth(const Model& model, const Scene& scene, const Seed& seed, std::uint64_t trial) {
  const Sorter& sorter = model.instrument().sorter();
  const bool plane = model.instrument().dimensions() == 2;
  Truth truth{scene.emitters.empty() ? model.with_size(scene.theta) : model.stated()};
  Parameters& at = truth.at;
  at[kFlux] = scene.photons;

  Random aim(seed, trial, kAimStream);
  at[kPointingX] = sorter.pointing_std * aim.normal();
  truth.phase = aim.uniform();
  if (plane) {
    Random random(seed, trial, kPlaneStream);
    at[kPointingY] = sorter.pointing_std * random.normal();
    truth.angle = scene.angle.value_or(2 * kPi * random.uniform());
  }
  if (scene.emitters.empty()) {
    at[kAngle] = truth.angle;
  } else {
    Emitters emitters = scene.emitters;
    const Point along{std::cos(truth.angle), std::sin(truth.angle)};
    for (PointEmitter& one : emitters) one.place = turned(one.place, along);
    static_cast<const FreeEmitters&>(model.object()).place(emitters, at);
  }
  move_to(scene.centroid, at);
  at[kDriftX] = scene.drift.x;
  at[kDriftY] = scene.drift.y;
  if (sorter.drift_std > 0) {
    Random random(seed, trial, kDriftStream);
    at[kDriftX] += sorter.drift_std * random.normal();
    if (plane) at[kDriftY] += sorter.drift_std * random.normal();
  }
  for (int k : model.unknown()) {
    if (k < kBackground || model[k].prior.flat()) continue;
    // With a stream each, one more uncertain value leaves the draws of the others as they were.
    std::uint64_t digest = 0;
    for (char letter : model[k].name) digest = 131 * digest + static_cast<unsigned char>(letter);
    Random random(seed, trial, kPriorStreams + digest);
    at[k] = draw_cut(random, model[k].prior, model[k].least, model[k].most);
  }
  return truth;
}

}  // namespace subrayleigh
