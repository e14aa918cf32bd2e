// From evidence to an answer.
#pragma once

#include <memory>

#include "inference/search/evidence.hpp"
#include "inference/size/interval.hpp"
#include "inference/size/posterior.hpp"

namespace subrayleigh {

/// The fast path where that is safe, and otherwise the general one.
std::unique_ptr<SizeLikelihood> size_likelihood(Evidence& evidence, const Assumptions& assumptions);

/// One analysis of fixed evidence. Each part is computed when it is asked for.
class Estimate {
 public:
  /// With a prior it is the posterior mean, and otherwise the maximum of the marginal likelihood.
  /// At least one device must have seen light.
  Estimate(Evidence& evidence, const Assumptions& assumptions, const Prior* prior);

  double theta() const { return theta_; }
  Point centroid() const { return centroid_of(at_); }

  /// From 0 up to the turn after which the object looks the same. NaN where it has none.
  double angle() const { return angle_; }

  /// Everything else at that size. In the plane a fitted brightness is at most one half.
  const Parameters& parameters() const { return at_; }

  /// A credible interval if there is a prior. A confidence interval always holds `theta`.
  /// `rivals` gets the other maxima in theta that the data do not rule out.
  Confidence confidence(double level, Vector* rivals = nullptr);

  /// The interval if the data vary `inflation` times as much as the model says.
  Confidence widened(double level, double inflation);

  Evidence& evidence() { return evidence_; }
  const Assumptions& assumptions() const { return assumptions_; }
  SizeLikelihood& likelihood() { return *likelihood_; }

 private:
  Posterior posterior(double inflation, const ScalarSearch& search);

  Evidence& evidence_;
  Assumptions assumptions_;
  std::unique_ptr<SizeLikelihood> likelihood_;
  std::optional<Prior> prior_;
  std::optional<Posterior> posterior_;
  double theta_ = 0, angle_ = kNaN;
  Parameters at_;
};

}  // namespace subrayleigh
