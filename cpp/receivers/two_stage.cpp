#include "receivers/receiver.hpp"

namespace subrayleigh {
namespace {

class TwoStage final : public Policy, public Receiver {
 public:
  explicit TwoStage(double alpha) : alpha_(alpha) {}
  std::unique_ptr<Receiver> start() const override { return std::make_unique<TwoStage>(alpha_); }

 private:
  Step choose(Evidence& evidence, double left) override {
    // A short exposure is made up for only if less than half of it was taken.
    const double taken = evidence.elapsed();
    if (taken < alpha_ / 2) return {Device::camera, alpha_ - taken};
    if (!evidence.located()) return {Device::camera, left};
    return {Device::sorter, left, evidence.pre_estimate().centroid};
  }

  double alpha_;
};

}  // namespace

std::shared_ptr<Policy> two_stage(double alpha) { return std::make_shared<TwoStage>(alpha); }

}  // namespace subrayleigh
