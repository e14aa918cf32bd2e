// From evidence to an answer.
#pragma once

#include "inference/interval.hpp"
#include "inference/posterior.hpp"

namespace subrayleigh {

/// One analysis of fixed evidence. Each part is computed when it is asked for.
class Estimate {
 public:
  /// With a prior it is the posterior mean, and otherwise the maximum of the marginal likelihood.
  /// At least one device must have seen light.
  Estimate(Evidence& evidence, const Assumptions& assumptions, const Prior* prior);

  double theta() const { return theta_; }
  Point centroid() const { return {centroid_}; }

  /// NaN where the object has none.
  double angle() const { return kNaN; }

  /// A credible interval if there is a prior. A confidence interval always holds `theta`.
  Confidence confidence(double level);

  JointLikelihood& likelihood() { return likelihood_; }
  const Vector& starts() const { return starts_; }

 private:
  JointLikelihood likelihood_;
  Vector starts_;
  std::optional<Posterior> posterior_;
  double theta_ = 0, centroid_ = 0;
};

}  // namespace subrayleigh
