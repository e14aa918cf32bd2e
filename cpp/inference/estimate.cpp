#include "inference/estimate.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {

Estimate::Estimate(Evidence& evidence, const Assumptions& assumptions, const Prior* prior)
    : likelihood_(evidence, assumptions), starts_(starting_points(likelihood_)) {
  const auto marginal = [&](double theta) { return likelihood_.marginal(theta).value; };
  Climber climber = size_climber(evidence.instrument(), marginal, starts_);
  theta_ = std::sqrt(climber.summit(prior ? 0.1 : 2e-3).x);
  if (prior) {
    std::vector<Sample> known = climber.samples();
    for (Sample& sample : known) sample.x = std::sqrt(sample.x);
    theta_ = posterior_.emplace(marginal, known, *prior, evidence.instrument().max_theta()).mean();
  }
  centroid_ = likelihood_.marginal(theta_).centroid;
}

Confidence Estimate::confidence(double level) {
  Confidence result = subrayleigh::confidence(likelihood_, starts_, level);
  if (posterior_) {
    const auto [low, high] = posterior_->interval(level);
    return {low, high, result.p_value};
  }
  return {std::min(result.low, theta_), std::max(result.high, theta_), result.p_value};
}

}  // namespace subrayleigh
