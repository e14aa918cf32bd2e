// The tuned likelihood of the size, for a plain instrument in one dimension.
#pragma once

#include "inference/joint_likelihood.hpp"
#include "inference/size_likelihood.hpp"

namespace subrayleigh {

class FastPath final : public SizeLikelihood {
 public:
  /// Whether its search, which follows one hill of the camera's likelihood, cannot go wrong: the
  /// object is symmetric, plainly seen and well fitted, and the sorter is roughly aimed.
  static bool safe(Evidence& evidence, const Assumptions& assumptions);

  FastPath(Evidence& evidence, const Assumptions& assumptions);

  double marginal(double theta) override { return joint_.marginal(theta).value; }
  double profile(double theta) override { return joint_.profile(theta).value; }
  Parameters parameters(double theta, bool integrated) override;
  Skew skew(double theta) override;
  double pick_telling_count(double theta) override;
  void nudge(double amount) override { joint_.sorter().nudge(amount); }

 private:
  JointLikelihood joint_;
};

}  // namespace subrayleigh
