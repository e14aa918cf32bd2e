// One arrangement of emitters that the records allow, and what more records would tell of it.
#pragma once

#include <numeric>

#include "inference/scene/maxima.hpp"

namespace subrayleigh {

/// Its matrices are over the model's unknowns alone, in their order.
class PosteriorDraw {
 public:
  /// The maxima must outlive it.
  PosteriorDraw(scene::Maxima& maxima, Parameters at);

  /// A pair of draws to either side of this one, from the normal law that its information gives.
  std::array<Parameters, 2> neighbours(Random& random) const;

  const Model& model() const { return model_; }
  const FreeEmitters& object() const { return object_; }
  const Parameters& at() const { return at_; }
  int size() const { return past_.size(); }
  /// The information of the records so far, with the priors.
  const Square& past() const { return past_; }
  /// That of one more unit of time on the camera.
  const Square& camera() const { return camera_; }

  /// The information of one unit of time on the sorter. Its flux is fitted anew.
  Square sorter(const std::vector<Channel>& channels) const;

  /// The logarithm of the summed variance of the emitters' coordinates under `information`. Its
  /// change with the information is minus the inner product with `sensitivity`.
  double loss(const Square& information, Square* sensitivity = nullptr) const;

 private:
  Square compact(const Square& matrix) const;
  /// A deviation for each of the object's parameters that is wide for any unresolved group.
  Parameters vague_deviations() const;

  const Model& model_;
  const FreeEmitters& object_;
  Parameters at_;
  Square past_, camera_;
  std::vector<Parameters> coordinates_;  ///< The gradient of each.
};

inline double inner_product(const Square& a, const Square& b) {
  return std::inner_product(a[0], a[0] + a.size() * a.size(), b[0], 0.0);
}

}  // namespace subrayleigh
