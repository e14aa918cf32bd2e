// Known objects, of which one is there.
#pragma once

#include "model/model.hpp"
#include "model/rigid_object.hpp"

namespace subrayleigh::decision {

struct Candidate {
  /// The emitters lie about their centroid. The instrument must outlive it.
  Candidate(const Instrument& instrument, const Emitters& scene, double share, bool rotate)
      : emitters(scene),
        prior(share),
        period(rotate ? turn_period(scene) : 0),
        model(std::make_shared<Model>(instrument, rigid_object(scene, period > 0))) {
    for (const PointEmitter& one : scene) radius = std::max(radius, std::sqrt(norm(one.place)));
  }

  Emitters emitters;
  double prior;
  double period;  ///< Its angle is uniform over this. Zero if it is known, or changes nothing.
  double radius = 0;
  /// The models of a library have the same parameters.
  std::shared_ptr<const Model> model;
};

/// Immutable, and shared between threads.
struct Library {
  std::vector<Candidate> candidates;
};

}  // namespace subrayleigh::decision
