#include <deque>
#include <numeric>

#include "numerics/interrupt.hpp"
#include "receivers/design/criterion.hpp"

namespace subrayleigh {
namespace {

/// Each turn of the allotment drops this share of the candidates, and it ends with so many turns
/// that drop none. Slower dropping gave no smaller errors.
constexpr double kDroppedShare = 0.12;
constexpr int kLastTurns = 4;
/// A candidate with less than this share of the time is not worth an exposure.
constexpr double kLeastTimeShare = 0.02;

/// Shares out `total` among at most `most` candidates, by the multiplicative algorithm of optimal
/// design: each one's time grows in proportion to its benefit, until all benefits are equal.
Vector allot(Criterion& criterion, int candidates, int most, double total) {
  Vector times(candidates, total / candidates);
  std::vector<int> alive(candidates);
  std::iota(alive.begin(), alive.end(), 0);
  for (int calm = 0; calm < kLastTurns;) {
    check_interrupt();
    const Vector benefits = criterion.benefits(times);
    double best = 0;
    for (int k : alive) best = std::max(best, benefits[k]);
    if (best > 0 && std::isfinite(best)) {
      for (int k : alive) times[k] *= benefits[k] > 1e-9 * best ? benefits[k] / best : 1e-9;
    }
    std::stable_sort(alive.begin(), alive.end(), [&](int a, int b) { return times[a] > times[b]; });
    const int count = static_cast<int>(alive.size());
    const int kept = std::max(static_cast<int>((1 - kDroppedShare) * count), most);
    calm += kept >= count;
    double sum = 0;
    for (int i = 0; i < count; ++i) {
      const bool slight = i > 0 && calm > 0 && times[alive[i]] < kLeastTimeShare * sum;
      if (i >= kept || slight) times[alive[i]] = 0;
      sum += times[alive[i]];
    }
    while (times[alive.back()] == 0) alive.pop_back();
    for (int k : alive) times[k] *= total / sum;
  }
  return times;
}

class DesigningRun final : public Receiver {
 public:
  DesigningRun(const RoundSchedule& schedule, std::unique_ptr<Criterion> criterion)
      : schedule_(schedule), criterion_(std::move(criterion)) {}

 private:
  Step choose(Evidence& evidence, double left) override {
    if (queue_.empty()) plan_round(evidence, left);
    if (queue_.empty()) return {Device::camera, 0};
    const Step step = queue_.front();
    queue_.pop_front();
    return step;
  }

  void plan_round(Evidence& evidence, double left) {
    // A round that overran takes the place of the next, and the last one makes up any shortfall.
    double time = 0;
    while (time < 0.1 * evidence.elapsed() || time <= 0) {
      const double to_come = 1 - static_cast<double>(round_++) / schedule_.rounds;
      time = to_come > 0 ? std::pow(schedule_.alpha, to_come) - evidence.elapsed() : left;
      if (to_come <= 0) break;
    }
    const std::vector<Step> plan =
        evidence.located() ? design(evidence, left) : std::vector<Step>{{Device::camera, left}};
    for (const Step& step : first_part(plan, time, left)) {
      if (step.device == Device::sorter) {
        queue_.push_back(step);
        continue;
      }
      for (Step part : criterion_->camera_steps()) {
        part.duration *= step.duration;
        queue_.push_back(part);
      }
    }
  }

  /// What is done in the first `time` of a plan that takes `whole`.
  std::vector<Step> first_part(std::vector<Step> plan, double time, double whole) const {
    const bool camera =
        criterion_->camera_first() && !plan.empty() && plan[0].device == Device::camera;
    const double first = camera ? plan[0].duration : 0;
    if (first > (1 - kLeastTimeShare) * time) return {{Device::camera, time}};
    for (std::size_t k = camera; k < plan.size(); ++k)
      plan[k].duration *= (time - first) / (whole - first);
    return plan;
  }

  std::vector<Step> design(Evidence& evidence, double left) {
    std::vector<Step> candidates = criterion_->candidates(evidence), chosen;
    if (candidates.empty()) return {};
    const Vector times =
        allot(*criterion_, static_cast<int>(candidates.size()), schedule_.steps, left);
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      if ((candidates[k].duration = times[k]) > 0) chosen.push_back(candidates[k]);
    }
    criterion_->refine(chosen);
    return chosen;
  }

  RoundSchedule schedule_;
  std::unique_ptr<Criterion> criterion_;
  std::deque<Step> queue_;
  int round_ = 0;
};

class DesigningPolicy final : public Policy {
 public:
  DesigningPolicy(const RoundSchedule& schedule,
                  std::function<std::unique_ptr<Criterion>()> criterion)
      : schedule_(schedule), criterion_(std::move(criterion)) {}

  std::unique_ptr<Receiver> start() const override {
    return std::make_unique<DesigningRun>(schedule_, criterion_());
  }

 private:
  RoundSchedule schedule_;
  std::function<std::unique_ptr<Criterion>()> criterion_;
};

}  // namespace

std::shared_ptr<Policy> designing_policy(const RoundSchedule& schedule,
                                         std::function<std::unique_ptr<Criterion>()> criterion) {
  return std::make_shared<DesigningPolicy>(schedule, std::move(criterion));
}

}  // namespace subrayleigh
