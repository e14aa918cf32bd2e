// The Fisher matrices of a scene of emitters.
#pragma once

#include "model/free_emitters.hpp"

namespace subrayleigh {

struct SceneMatrices {
  Square quantum, direct, sorter;
};

/// Per photon, over each emitter's first `axes` coordinates and its weight. The weights must add up
/// to one, and each is then free. The sensor is centred on zero, and the sorter aimed at `axis`.
SceneMatrices scene_matrices(const Instrument& instrument, Emitters emitters, int axes, Point axis,
                             double photons);

}  // namespace subrayleigh
