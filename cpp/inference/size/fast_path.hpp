// The tuned likelihood of the size, for a plain instrument in one dimension.
#pragma once

#include "inference/fast1d/joint_likelihood.hpp"
#include "inference/size/size_likelihood.hpp"

namespace subrayleigh {

class FastPath final : public SizeLikelihood {
 public:
  /// Whether its search, which follows one local maximum of the camera's likelihood, cannot go
  /// wrong: the object is symmetric, plainly seen and well fitted, and the sorter is roughly aimed.
  static bool safe(Evidence& evidence, const Assumptions& assumptions);

  FastPath(Evidence& evidence, const Assumptions& assumptions);

  double marginal(double theta) override { return joint_.marginal(theta).value; }
  double profile(double theta) override { return profiled(theta).value; }
  Parameters parameters(double theta, bool integrated) override;
  const char* path() const override { return "fast"; }
  Likelihood& general() override;
  double pick_informative_count(double theta) override;
  void correct_continuity(double amount) override {
    profiles_.clear();
    joint_.sorter().correct_continuity(amount);
  }

 private:
  /// An interval asks for the same sizes again.
  const JointPoint& profiled(double theta);

  JointLikelihood joint_;
  std::vector<std::pair<double, JointPoint>> profiles_;
  std::optional<Likelihood> general_;
};

}  // namespace subrayleigh
