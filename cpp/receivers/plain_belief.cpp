#include <algorithm>
#include <cmath>

#include "inference/fast1d/starts.hpp"
#include "receivers/belief.hpp"

namespace subrayleigh {
namespace {

/// The posterior of the size under a flat prior, on a few points, likeliest first. It updates
/// `aim`, and the `ceiling` above which no size needs to be looked for.
std::vector<Candidate> weigh_sizes(JointLikelihood& likelihood, Spread& aim, double& ceiling) {
  constexpr int kPoints = 5;
  Evidence& evidence = likelihood.evidence();
  const auto [least, most] = plausible_sizes(evidence);
  const PeakSum scan = likelihood.sorter().scan(
      aim.mean, least, ceiling > 2 * least ? std::min(most, ceiling) : most);
  ceiling = scan.mean + 7 * std::sqrt(scan.variance);
  const bool counted = !evidence.sorter().empty();
  // The scan puts down to size what may be misalignment.
  const double smear = counted ? 4 * aim.variance / evidence.instrument().source().moment(2) : 0;
  const double reach = 2.5 * std::sqrt(scan.variance), high = scan.mean + reach;
  const double low =
      std::sqrt(std::max(square(std::max(scan.mean - reach, 0.0)) - smear, least * least));

  const Spread prior = likelihood.rough_aim(), before = aim;
  std::vector<Candidate> sizes;
  double top = -kInfinity, total = 0;
  for (int i = 0; i < kPoints; ++i) {
    const double theta = low + (high - low) * (i + 0.5) / kPoints;
    PeakSum sum{0, prior.mean, prior.variance, {}};
    if (counted) sum = likelihood.sorter().integrate(theta, prior, &before);
    sizes.push_back({theta, evidence.pre_estimate().log_likelihood(theta) + sum.log_integral});
    if (sizes.back().weight > top) {
      top = sizes.back().weight;
      aim = {sum.mean, sum.variance, {}};
    }
  }
  std::sort(sizes.begin(), sizes.end(), [](auto& a, auto& b) { return a.weight > b.weight; });
  while (sizes.back().weight < top - 3) sizes.pop_back();
  for (Candidate& size : sizes) total += size.weight = std::exp(size.weight - top);
  for (Candidate& size : sizes) size.weight /= total;
  return sizes;
}

class PlainBelief final : public Belief {
 public:
  void locate(Evidence& evidence) override {
    JointLikelihood likelihood(evidence, {});
    // The new peak is narrower than the old, and somewhere under it.
    const Spread near{aim_.mean, aim_.variance / 1.5, {}};
    aim_ = likelihood.rough_aim();
    if (evidence.sorter().empty()) return;
    const PeakSum sum = likelihood.sorter().integrate(theta_, aim_, &near);
    aim_ = {sum.mean, sum.variance, {}};
  }

  std::vector<Candidate> weigh(Evidence& evidence) override {
    JointLikelihood likelihood(evidence, {});
    if (evidence.sorter().empty()) aim_ = likelihood.rough_aim();
    std::vector<Candidate> sizes = weigh_sizes(likelihood, aim_, ceiling_);
    theta_ = sizes.front().theta;
    return sizes;
  }

  Point aim() const override { return {aim_.mean}; }
  double aim_variance() const override { return aim_.variance; }

 private:
  Spread aim_;
  double theta_ = 0, ceiling_ = kInfinity;
};

}  // namespace

std::unique_ptr<Belief> plain_belief() { return std::make_unique<PlainBelief>(); }

}  // namespace subrayleigh
