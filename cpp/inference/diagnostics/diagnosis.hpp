// The best fits behind an estimate, and what follows from their curvature.
#pragma once

#include "inference/likelihood/ascent.hpp"
#include "inference/size/estimate.hpp"

namespace subrayleigh {

/// It rests on the general likelihood, whichever path the estimate took.
class Diagnosis {
 public:
  explicit Diagnosis(Estimate& estimate);

  Evidence& evidence() { return estimate_.evidence(); }
  Likelihood& likelihood() { return likelihood_; }

  /// The maximum over every unknown, of the whole likelihood and of the camera's alone.
  const Maximum& top() const { return top_; }
  const Maximum& camera_top() const { return camera_top_; }

  const Square& covariance() const { return covariance_; }

  /// The standard error of each free unknown. For the size it is that of theta.
  Parameters errors() const;

  /// The share of the size's variance that comes from each unknown's prior. In the size's own
  /// place is that of the camera's dispersion. The rest is the photons' noise.
  Parameters budget();

  /// A mirror image or a half turn of the estimate's angle that is within `drop` of the top.
  std::optional<double> mirror_angle(double drop);

  /// The chance that an aim which is as steady as stated gives counts that favour a drift so
  /// strongly, and the drift that they favour.
  std::pair<double, Point> test_drift();

 private:
  Estimate& estimate_;
  Likelihood likelihood_;
  Maximum top_, camera_top_;
  Square covariance_;
};

}  // namespace subrayleigh
