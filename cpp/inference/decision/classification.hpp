// The one way from evidence to a choice among candidates.
#pragma once

#include <deque>

#include "inference/decision/candidate_fit.hpp"
#include "inference/diagnostics/goodness.hpp"

namespace subrayleigh::decision {

/// Each candidate's posterior probability. The evidence must hold light, and not change meanwhile.
class Classification {
 public:
  Classification(Evidence& evidence, const Library& library, const Assumptions& assumptions,
                 const Accuracy& accuracy = kReported);

  int choice() const { return choice_; }
  const Vector& log_probabilities() const { return log_probabilities_; }
  CandidateFit& fit(int candidate) { return fits_[candidate]; }

  /// The choice's maximum over every unknown.
  Maximum top();
  /// How well that fits the camera's records, and the sorter's.
  std::array<Goodness, 2> goodness(const Maximum& top);

 private:
  Evidence& evidence_;
  Assumptions assumptions_;
  std::deque<CandidateFit> fits_;
  Vector log_probabilities_;
  int choice_ = 0;
};

}  // namespace subrayleigh::decision
