// A trial's scene of emitters, held against the truth.
#pragma once

#include "inference/scene/estimate.hpp"

namespace subrayleigh {

struct SceneOutcome {
  Emitters emitters;    ///< Brightest first. There are none without a photon.
  double error = kNaN;  ///< The rms distance an emitter, under the best matching.
  /// The share of the true emitters that lie in the error ellipse of their fellow.
  double covered = kNaN;
};

/// The truth is in the fit's coordinates. With a `level` of zero there is no `covered`.
SceneOutcome judge_scene(const scene::Fit& fit, const Emitters& truth, double level);

}  // namespace subrayleigh
