#include "receivers/receiver.hpp"

namespace subrayleigh {

std::optional<Step> Receiver::next(Evidence& evidence) {
  const double left = 1 - evidence.elapsed();
  if (left < (last_ ? 0.01 : 1e-13)) return {};
  Step step = last_ ? *last_ : choose(evidence, left);
  if (step.duration == 0) return {};
  if (last_ || step.duration > left - 1e-13) {
    step.duration = left;
    last_ = step;
  }
  return step;
}

}  // namespace subrayleigh
