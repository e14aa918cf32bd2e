#include <cmath>
#include <utility>

#include "inference/fast1d/starts.hpp"
#include "planning/split.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {
namespace {

class AdaptiveTwoStage final : public Policy {
 public:
  AdaptiveTwoStage(const Instrument& instrument, double photons, int checks, bool series,
                   Prior prior)
      : read_outs_(instrument, photons, checks),
        splits_(instrument, photons, read_outs_),
        series_(series && instrument.has_moments()),
        prior_(std::move(prior)) {}

  std::unique_ptr<Receiver> start() const override { return std::make_unique<Run>(*this); }

 private:
  class Run final : public Receiver {
   public:
    explicit Run(const AdaptiveTwoStage& policy) : policy_(policy) {}

   private:
    Step choose(Evidence& evidence, double left) override {
      const double now = evidence.elapsed();
      double split = 1;
      if (evidence.located()) {
        split = policy_.splits_(evidence.model(), policy_.coarse_size(evidence));
        if (policy_.read_outs_.due(now, split)) {
          return {Device::sorter, left, evidence.pre_estimate().centroid};
        }
        if (split == 1 && policy_.never_switches(evidence)) return {Device::camera, left};
      }
      return {Device::camera, policy_.read_outs_.next(now, split) - now};
    }

    const AdaptiveTwoStage& policy_;
  };

  double coarse_size(Evidence& evidence) const {
    const Instrument& instrument = evidence.instrument();
    const PreEstimate& pre_estimate = evidence.pre_estimate();
    if (!prior_.flat()) {
      const auto likelihood = [&](double theta) { return pre_estimate.log_likelihood(theta); };
      const auto [low, high] = plausible_sizes(evidence);
      std::vector<Sample> known;
      for (int i = 0; i <= 8; ++i) {
        const double theta = low + (high - low) * i / 8;
        known.push_back({theta, likelihood(theta)});
      }
      return Posterior(likelihood, known, prior_, instrument.max_theta()).mean();
    }
    if (series_) return series_estimate(instrument.source(), position_moments(evidence.camera()));
    return pre_estimate.theta();
  }

  /// Whether the camera is best for every size that a later check could find.
  bool never_switches(Evidence& evidence) const {
    // The paper's receiver makes every check, and with its moments they cost next to nothing.
    if (evidence.instrument().has_moments()) return false;
    if (!prior_.flat() || evidence.pre_estimate().signal < 100) return false;
    const auto [low, high] = plausible_sizes(evidence);
    return low > 0 && splits_(evidence.model(), low) == 1 && splits_(evidence.model(), high) == 1;
  }

  ReadOuts read_outs_;
  SplitTable splits_;
  bool series_;
  Prior prior_;
};

}  // namespace

std::shared_ptr<Policy> adaptive_two_stage(const Instrument& instrument, double photons, int checks,
                                           bool series, Prior prior) {
  return std::make_shared<AdaptiveTwoStage>(instrument, photons, checks, series, std::move(prior));
}

}  // namespace subrayleigh
