// Local maxima of the general likelihood, and lists of them.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// A maximum that is this far below another, in the log-likelihood, is not worth a second look.
inline constexpr double kFarBelow = 50;

/// `ascend` over every free parameter. An object of no size has no angle, so in the plane it is
/// grown along the angle at which that gains most. Once it is on the parabola of a `known` maximum,
/// it returns that.
Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival = -kInfinity,
                      const std::vector<Maximum>* known = nullptr);

/// Adds a maximum to a list that is sorted from the highest down, unless it is there already.
void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima);

}  // namespace subrayleigh
