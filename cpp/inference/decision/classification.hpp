// The one way from evidence to a choice among candidates.
#pragma once

#include <deque>

#include "inference/decision/candidate_fit.hpp"
#include "inference/diagnostics/goodness.hpp"

namespace subrayleigh::decision {

struct Accuracy {
  /// No piece of an integral over the angle may be in doubt by more than this share of the whole.
  double tolerance;
  /// A candidate that is this far behind the leader, in the logarithm, needs no more digits.
  double rough_below;
};
inline constexpr Accuracy kReported{0.02, 20}, kForDesign{0.3, 4};

/// Each candidate's posterior probability. The evidence must hold light, and not change meanwhile.
class Classification {
 public:
  Classification(Evidence& evidence, const Library& library, const Assumptions& assumptions,
                 const Accuracy& accuracy = kReported);

  /// Goes on to a higher accuracy.
  void refine(const Accuracy& accuracy);

  int choice() const { return choice_; }
  const Vector& log_probabilities() const { return log_probabilities_; }
  CandidateFit& fit(int candidate) { return fits_[candidate]; }

  /// The choice's maximum over every unknown.
  Maximum top();
  /// How well that fits the camera's records, and the sorter's.
  std::array<Goodness, 2> goodness(const Maximum& top);

 private:
  Evidence& evidence_;
  const Library& library_;
  Assumptions assumptions_;
  std::deque<CandidateFit> fits_;
  Vector log_probabilities_;
  int choice_ = 0;
};

}  // namespace subrayleigh::decision
