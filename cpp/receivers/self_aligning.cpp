// A receiver that works in rounds of growing length. Before each it weighs what it knows of the
// size, plans the rest of the run, and carries out the start of that plan.
#include <algorithm>
#include <cmath>

#include "inference/search.hpp"
#include "planning/alignment.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {
namespace {

constexpr int kRounds = 5;

/// The least share of an early round that goes to counting, which tells how much aim is needed.
/// It is small, since the same counts are worth more later, when the aim is better.
constexpr double kCountingShare = 0.1;

/// Once knowing the size would lower the error by less than this, the plan is carried out whole.
constexpr double kNegligibleRegret = 0.005;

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
    sizes.push_back({theta, evidence.glance().log_likelihood(theta) + sum.log_integral});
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

class Run final : public Receiver {
 public:
  Run(const AlignmentPlanner& planner, double first_look, int moves)
      : planner_(planner), end_(first_look), moves_(moves) {
    growth_ = std::max(std::pow(first_look, -1.0 / kRounds), 1.9);
  }

 private:
  /// What is still to come in this round.
  enum class Next { plan, far_side, aim };

  Step choose(Evidence& evidence, double left) override {
    if (evidence.elapsed() == 0) return {Device::camera, end_};
    if (next_ == Next::far_side) {
      next_ = Next::aim;
      return move({Device::sorter, dither_.time / 2, {aim_.mean - dither_.offset}});
    }
    if (next_ == Next::aim && evidence.located()) {
      JointLikelihood likelihood(evidence, {});
      // The new peak is narrower than the old, and somewhere under it.
      const Spread near{aim_.mean, aim_.variance / 1.5, {}};
      aim_ = likelihood.rough_aim();
      if (!evidence.sorter().empty()) {
        const PeakSum sum = likelihood.sorter().integrate(theta_, aim_, &near);
        aim_ = {sum.mean, sum.variance, {}};
      }
      if (end_ > evidence.elapsed()) return count(evidence, true);
    }
    while (end_ < 1 && end_ < 1.2 * evidence.elapsed()) end_ *= growth_;
    if (end_ * std::sqrt(growth_) > 1) end_ = 1;
    next_ = Next::plan;
    if (!evidence.located()) return {Device::camera, end_ - evidence.elapsed()};
    return plan_round(evidence, left);
  }

  Step plan_round(Evidence& evidence, double left) {
    JointLikelihood likelihood(evidence, {});
    if (evidence.sorter().empty()) aim_ = likelihood.rough_aim();
    const std::vector<Candidate> sizes = weigh_sizes(likelihood, aim_, ceiling_);
    theta_ = sizes.front().theta;
    const double now = evidence.elapsed(), camera_time = evidence.camera().time();
    Alignment plan =
        planner_.best(evidence.instrument(), sizes,
                      {camera_time, dither_time_, std::max(now - camera_time - dither_time_, 0.0),
                       left, evidence.glance().variance, aim_.variance},
                      moves_ >= 3);
    const double round = end_ - now;
    // Moves are kept back for the last alignment, which matters most.
    const bool scarce = moves_ < (plan.dither ? 6 : 2);
    if (!plan.dither && (plan.time > 0.7 * left || (scarce && plan.time > round))) {
      return {Device::camera, round};
    }
    if (scarce || (!evidence.sorter().empty() && plan.regret < kNegligibleRegret)) end_ = 1;
    if (end_ < 1) plan.time = std::min(plan.time, round * (1 - kCountingShare));
    if (plan.time == 0 || moves_ == 0) return count(evidence, !axis_);
    next_ = plan.dither ? Next::far_side : Next::aim;
    if (!plan.dither) return {Device::camera, plan.time};
    dither_ = plan;
    dither_time_ += plan.time;
    return move({Device::sorter, plan.time / 2, {aim_.mean + plan.offset}});
  }

  /// The rest of the round, on the axis.
  Step count(const Evidence& evidence, bool aim_afresh) {
    next_ = Next::plan;
    const double duration = end_ - evidence.elapsed();
    if (aim_afresh) axis_ = aim_.mean;
    return move({Device::sorter, duration, {*axis_}});
  }

  Step move(const Step& step) {
    if (step.axis.x != stage_) --moves_;
    stage_ = step.axis.x;
    return step;
  }

  const AlignmentPlanner& planner_;
  double end_, growth_, dither_time_ = 0, theta_ = 0, ceiling_ = kInfinity;
  int moves_;
  Next next_ = Next::plan;
  Spread aim_;
  Alignment dither_{};
  std::optional<double> axis_, stage_;
};

class SelfAligning final : public Policy {
 public:
  SelfAligning(const Instrument& instrument, double photons, int moves)
      : planner_(instrument, photons), first_look_(first_look(photons)), moves_(moves) {}

  std::unique_ptr<Receiver> start() const override {
    return std::make_unique<Run>(planner_, moves_ > 0 ? first_look_ : 1, moves_);
  }

 private:
  AlignmentPlanner planner_;
  double first_look_;
  int moves_;
};

}  // namespace

std::shared_ptr<Policy> self_aligning(const Instrument& instrument, double photons, int moves) {
  return std::make_shared<SelfAligning>(instrument, photons, moves);
}

}  // namespace subrayleigh
