#include <cmath>
#include <utility>

#include "inference/search.hpp"
#include "planning/split.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {
namespace {

class AdaptiveTwoStage final : public Policy {
 public:
  AdaptiveTwoStage(const Instrument& instrument, double photons, int checks, bool series,
                   Prior prior)
      : splits_(instrument, photons, checks),
        checks_(checks),
        series_(series && instrument.has_moments()),
        prior_(std::move(prior)) {}

  std::unique_ptr<Receiver> start() const override { return std::make_unique<Run>(*this); }

 private:
  class Run final : public Receiver {
   public:
    explicit Run(const AdaptiveTwoStage& policy) : policy_(policy) {}

   private:
    Step choose(Evidence& evidence, double left) override {
      const double now = evidence.elapsed(), checks = policy_.checks_;
      if (evidence.located() && now > policy_.splits_(policy_.coarse_size(evidence)) + 1e-9) {
        return {Device::sorter, left, evidence.glance().centroid};
      }
      // An exposure that ended near a check counts as having ended at it.
      return {Device::camera, (std::floor(now * checks + 0.5) + 1) / checks - now};
    }

    const AdaptiveTwoStage& policy_;
  };

  double coarse_size(Evidence& evidence) const {
    const Instrument& instrument = evidence.instrument();
    const Glance& glance = evidence.glance();
    if (!prior_.flat()) {
      const auto likelihood = [&](double theta) { return glance.log_likelihood(theta); };
      const auto [low, high] = plausible_sizes(evidence);
      std::vector<Sample> known;
      for (int i = 0; i <= 8; ++i) {
        const double theta = low + (high - low) * i / 8;
        known.push_back({theta, likelihood(theta)});
      }
      return Posterior(likelihood, known, prior_, instrument.max_theta()).mean();
    }
    if (series_) return series_estimate(instrument.source(), position_moments(evidence.camera()));
    return glance.theta();
  }

  SplitTable splits_;
  int checks_;
  bool series_;
  Prior prior_;
};

}  // namespace

std::shared_ptr<Policy> adaptive_two_stage(const Instrument& instrument, double photons, int checks,
                                           bool series, Prior prior) {
  return std::make_shared<AdaptiveTwoStage>(instrument, photons, checks, series, std::move(prior));
}

}  // namespace subrayleigh
