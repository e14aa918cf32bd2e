// The best fits behind an estimate, and what follows from their curvature.
#pragma once

#include <map>
#include "inference/search/maxima.hpp"
#include "inference/size/estimate.hpp"

namespace subrayleigh {

/// For the size it is that of theta.
Parameters standard_errors(const Likelihood& likelihood, const Parameters& at,
                           const Square& covariance);

/// It rests on the general likelihood, whichever path the estimate took.
class Diagnosis {
 public:
  explicit Diagnosis(Estimate& estimate);

  Evidence& evidence() { return estimate_.evidence(); }
  Likelihood& likelihood() { return likelihood_; }
  const Assumptions& assumptions() const { return estimate_.assumptions(); }

  /// The maximum over every unknown, of the whole likelihood and of the camera's alone.
  const Maximum& top() const { return top_; }
  const Maximum& camera_top() const { return camera_top_; }

  const Square& covariance() const { return covariance_; }

  Parameters errors() const { return standard_errors(likelihood_, top_.at, covariance_); }

  /// From the source in unit time: as the camera saw them, or else as the sorter did.
  double photons();
  /// Between the free parameters, in their order.
  Matrix correlations() const;
  /// The share of the size's variance that comes from each cause, and from a "misfit" of the
  /// camera. The rest is the photons' noise.
  std::map<std::string, double> budget();

  /// A mirror image or a half turn of the estimate's angle that is within `drop` of the top.
  std::optional<double> mirror_angle(double drop);

  /// The same for the centroid, mirrored in the sorter's axes.
  std::optional<Point> mirror_centroid(double drop);

  /// "angle" or "aim", for each that alone makes this interval many times as wide as it would be.
  std::vector<std::string> confounded(double low, double high);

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
