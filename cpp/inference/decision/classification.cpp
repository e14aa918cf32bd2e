#include "inference/decision/classification.hpp"

namespace subrayleigh::decision {
Classification::Classification(Evidence& evidence, const Library& library,
                               const Assumptions& assumptions, const Accuracy& accuracy)
    : evidence_(evidence), assumptions_(assumptions) {
  evidence.allow_for_wander(assumptions);
  Vector priors, &logs = log_probabilities_;
  for (const Candidate& candidate : library.candidates) {
    priors.push_back(std::log(candidate.prior));
    logs.push_back(priors.back() +
                   fits_.emplace_back(evidence, candidate, assumptions, accuracy).log_marginal());
  }
  // Refining can lower the leader, and the others then matter more.
  const auto leader = [&] { return std::max_element(logs.begin(), logs.end()); };
  for (double floor = kInfinity; *leader() - accuracy.rough_below < floor - 1;) {
    floor = *leader() - accuracy.rough_below;
    for (std::size_t k = 0; k < logs.size(); ++k) {
      fits_[k].refine(std::max(floor, *leader() - accuracy.rough_below) - priors[k]);
      logs[k] = priors[k] + fits_[k].log_marginal();
    }
  }
  choice_ = static_cast<int>(leader() - logs.begin());
  const double top = logs[choice_];
  double others = 0;
  for (int k = 0; k < static_cast<int>(logs.size()); ++k)
    others += k == choice_ ? 0 : std::exp(logs[k] - top);
  for (double& value : logs) value = value - top - std::log1p(others);
}

Maximum Classification::top() {
  CandidateFit& chosen = fits_[choice_];
  return ascend(chosen.likelihood(), chosen.best().at, chosen.likelihood().free());
}

std::array<Goodness, 2> Classification::goodness(const Maximum& top) {
  Likelihood& whole = fits_[choice_].likelihood();
  if (!evidence_.camera().lit()) return {Goodness{}, sorter_goodness(whole, top, 0)};
  Likelihood camera(whole.model(), evidence_.camera(), assumptions_);
  // The angle stays as the whole fit has it: a sorter may fix it where the camera cannot.
  const Maximum own = ascend(camera, top.at, camera.free() - Selection{kTurn});
  return {camera_goodness(camera, own.at), sorter_goodness(whole, top, own.value())};
}

}  // namespace subrayleigh::decision
