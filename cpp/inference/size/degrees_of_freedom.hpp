// How twice the drop of the profile likelihood is distributed at the true size.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// The likelihood ratio has one degree of freedom only where the fits of one size form a flat
/// surface among the data. An aimed sorter sees squares, so that its surface curves. Each direction
/// in which the curvature holds a parameter, or sets it free, adds up to one more. So does an
/// angle that the counts fix at the best size, and not at the size in question.
class DegreesOfFreedom {
 public:
  /// `best` is the fit over all sizes. The curvature is taken against the counts that it expects,
  /// so that their noise does not enter.
  DegreesOfFreedom(Likelihood& likelihood, const Parameters& best);

  /// `held` is the fit at the size in question, which is lower by `drop`.
  double operator()(const Parameters& held, double drop);

 private:
  Likelihood& likelihood_;
  Parameters best_;
  std::vector<SorterExposure> expected_;
  SorterTerm noiseless_;
  double angle_gained_ = 0;  ///< The share of the angle's range that the counts alone rule out.
};

/// Between whole numbers of degrees it is a mixture of the two chi-squared laws.
double deviance_tail(double deviance, double freedom);
double deviance_quantile(double level, double freedom);

}  // namespace subrayleigh
