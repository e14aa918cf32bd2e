// How twice the drop of the profile likelihood is distributed at the true size.
#pragma once

namespace subrayleigh {

/// Misalignment in any direction adds counts, so in units of their noise an aimed sorter's counts
/// err by r u^2 + v. Here v is standard normal, and u^2 is chi-squared.
struct Skew {
  double ratio = 0;        ///< r.
  double freedom = 1;      ///< Of u^2: the number of directions in which the aim is uncertain.
  double information = 0;  ///< On t = theta^2, from those counts at a known aim.
  double other = 0;        ///< The same from all other data.
};

/// Chi-squared with one degree of freedom, corrected for the skew. Near r = 0.3 the plain law would
/// make a 95% interval cover 92% in one dimension, and for a large r, 85% in the plane.
class DevianceLaw {
 public:
  explicit DevianceLaw(const Skew& skew);

  double tail(double deviance) const;
  double quantile(double level) const;

 private:
  double skew_, freedom_;
  double share_ = 0;  ///< The weight of the skewed law beside the plain one.
};

}  // namespace subrayleigh
