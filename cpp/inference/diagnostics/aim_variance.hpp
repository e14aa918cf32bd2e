// What the uncertainty in the aim does to the counts of an aimed sorter, to second order.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

struct AimVariance {
  /// The mean square that it adds to the error of t = theta^2, and the shares of that which come
  /// from the priors on the pointing and on the drift.
  double variance = 0, pointing = 0, drift = 0;
};

AimVariance aim_variance(Likelihood& likelihood, const Parameters& at,
                         const std::vector<bool>& aimed);

}  // namespace subrayleigh
