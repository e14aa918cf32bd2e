// The law of a weighted sum of counts, whose means depend on normal nuisance parameters.
#pragma once

#include <complex>
#include <vector>

#include "numerics/linear.hpp"

namespace subrayleigh {

/// At v standard deviations, it adds v times `slope` and v^2 / 2 times `curvature` to each mean.
struct Disturbance {
  Vector slope, curvature;
};

/// It comes from the characteristic function, so a few counts keep their steps and many cost no
/// more. Chances are right to about 1e-11.
class CountSum {
 public:
  /// The counts are Poisson, given the nuisances, and each gets a normal noise of variance `noise`.
  /// It is smoothed at least as much as `smoothing` says.
  CountSum(const Vector& weights, const Vector& means, const Vector& noise,
           const std::vector<Disturbance>& disturbances, double smoothing = 0);

  /// The chance of a larger sum.
  double tail(double sum) const;
  /// The sum that has this tail.
  double quantile(double chance) const;
  /// The law is smoothed over this much. A step is as good as passed at six times this.
  double smoothing() const { return smoothing_; }

 private:
  double low_, period_, smoothing_;
  std::vector<std::complex<double>> waves_;  ///< The characteristic function about `low_`.
};

}  // namespace subrayleigh
