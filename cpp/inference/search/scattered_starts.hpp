// Starts for a sorter's counts, spread over all that the camera and the priors leave open.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// The camera's part should be frozen at `centre`, which is its own best fit.
class ScatteredStarts {
 public:
  ScatteredStarts(Likelihood& likelihood, const Parameters& centre);

  /// The few that suit the counts best, of a fixed quasi-random set at one size.
  std::vector<Parameters> best_at(double theta);

 private:
  Likelihood& likelihood_;
  Parameters centre_;
  Square covariance_;  ///< Without the counts.
};

/// A fit with the sorter's own parameters back at the means of their priors, and the others at the
/// camera's nearest maximum.
Parameters camera_centre(Likelihood& likelihood, Parameters fit);

/// Whether counts that are not pinned may fit well in places that neither the camera nor a nearby
/// fit points to. They cannot if they feel only the distance from the axis and the camera has
/// placed an even object.
bool is_ambiguous(Likelihood& likelihood);

/// Whether counts on enough axes fit at a point, and so leave the size and the aim no second place.
bool is_pinned(Likelihood& likelihood, const Parameters& at);

/// Whether the sorter's counts cost no more than chance would have them, beside the camera's best.
bool sorter_agrees(Likelihood& likelihood, double cost);

}  // namespace subrayleigh
