// How twice the drop of the profile likelihood is distributed at the true size.
#pragma once

#include "inference/joint_likelihood.hpp"

namespace subrayleigh {

/// Chi-squared with one degree of freedom, corrected for the skew of an aimed sorter's counts.
///
/// Misalignment of either sign adds counts, so in units of their noise they err by r u^2 + v, with
/// u and v standard normal. Near r = 0.3 the plain law would make a 95% interval cover 92%.
class DevianceLaw {
 public:
  /// For an object of about this size.
  DevianceLaw(JointLikelihood& likelihood, double theta);

  double tail(double deviance) const;
  double quantile(double level) const;

 private:
  double skew_ = 0;   ///< r.
  double share_ = 0;  ///< The weight of the skewed law beside the plain one.
};

}  // namespace subrayleigh
