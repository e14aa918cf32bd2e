#include "inference/size/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "inference/size/dispersion.hpp"
#include "inference/size/fast_path.hpp"
#include "inference/size/general_path.hpp"

namespace subrayleigh {

std::unique_ptr<SizeLikelihood> size_likelihood(Evidence& evidence,
                                                const Assumptions& assumptions) {
  if (FastPath::safe(evidence, assumptions))
    return std::make_unique<FastPath>(evidence, assumptions);
  evidence.allow_for_wander(assumptions);
  if (evidence.instrument().sorter().wanders() && !evidence.camera().lit()) {
    // Only the counts themselves can then say roughly what is there.
    GeneralPath rough(evidence, assumptions);
    const Parameters at = rough.parameters(std::sqrt(rough.search(false).maximum(0.1).x), false);
    evidence.allow_for_wander(assumptions, &at);
  }
  return std::make_unique<GeneralPath>(evidence, assumptions);
}

Estimate::Estimate(Evidence& evidence, const Assumptions& assumptions, const Prior* prior)
    : evidence_(evidence),
      assumptions_(with_dispersion(evidence, assumptions)),
      likelihood_(size_likelihood(evidence, assumptions_)) {
  ScalarSearch search = likelihood_->search(true);
  // In the plane, the cached quadratic has fewer digits to offer.
  const double tolerance = evidence.instrument().dimensions() == 2 ? 0.01 : 2e-3;
  theta_ = std::sqrt(search.maximum(prior ? 0.1 : tolerance).x);
  if (prior) {
    prior_ = *prior;
    theta_ = posterior_.emplace(posterior(1, search)).mean();
  }
  at_ = likelihood_->parameters(theta_, true);
  const Instrument& instrument = evidence.instrument();
  if (instrument.dimensions() == 1 || instrument.source().round()) return;
  if (assumptions.angle) {
    angle_ = *assumptions.angle;
    return;
  }

  if (instrument.priors().brightness.flat() && at_[kBrightness] > 0.5) {
    at_[kBrightness] = 1 - at_[kBrightness];
    at_[kAngle] += kPi;
  }
  const double period = turn_period(instrument);
  angle_ = at_[kAngle] - period * std::floor(at_[kAngle] / period);
}

Posterior Estimate::posterior(double inflation, const ScalarSearch& search) {
  const auto tempered = [&](double theta) { return likelihood_->marginal(theta) / inflation; };
  const double least = likelihood_->range()[0];
  double most = likelihood_->largest_seen();
  // A prior that lies beyond the sensor is believed.
  if (!(prior_->highest(least, most) > 0)) most = likelihood_->range()[1];
  std::vector<Sample> known;
  for (const Sample& sample : search.samples()) {
    if (sample.x <= most * most) known.push_back({std::sqrt(sample.x), sample.value / inflation});
  }
  if (known.size() < 2) known = {{least, tempered(least)}, {most, tempered(most)}};
  return {tempered, known, *prior_, most, least};
}

Confidence Estimate::confidence(double level, Vector* rivals) {
  Confidence result = subrayleigh::confidence(*likelihood_, level, 1, rivals);
  if (rivals && !rivals->empty()) {
    const auto nearer = [&](double a, double b) {
      return std::abs(a - theta_) < std::abs(b - theta_);
    };
    rivals->erase(std::min_element(rivals->begin(), rivals->end(), nearer));
  }
  if (posterior_) {
    const auto [low, high] = posterior_->interval(level);
    return {low, high, result.p_value};
  }
  return {std::min(result.low, theta_), std::max(result.high, theta_), result.p_value};
}

Confidence Estimate::widened(double level, double inflation) {
  const Confidence result = subrayleigh::confidence(*likelihood_, level, inflation);
  if (!prior_) return result;
  ScalarSearch search = likelihood_->search(true);
  search.maximum(0.1);
  const auto [low, high] = posterior(inflation, search).interval(level);
  return {low, high, result.p_value};
}

}  // namespace subrayleigh
