// Local maxima of the general likelihood, and lists of them.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// A maximum that is this far below another, in the log-likelihood, is not worth a second look.
inline constexpr double kFarBelow = 50;

/// From now on, the further a point lies below `top`, the less exactly it is climbed to. That is
/// only for a bright object: a faint one leaves plateaus, on which a small step promises nothing.
void loosen_below(Likelihood& likelihood, const Maximum& top);

/// `ascend`, but once it plainly leads to a `known` maximum it returns that, and says so. Those are
/// sorted from the highest down. It also ends wherever it is `lost`.
std::pair<Maximum, bool> ascend_among(Likelihood& likelihood, const Parameters& start,
                                      const Selection& over, double rival,
                                      const std::vector<Maximum>& known, const Arrived& lost = {});

/// The same over every free parameter. An object of no size has no angle, so in the plane it is
/// grown along the angle at which that gains most.
Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival = -kInfinity,
                      const std::vector<Maximum>& known = {}, const Arrived& lost = {});

/// Adds a maximum to a list that is sorted from the highest down, unless it is there already.
void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima);

}  // namespace subrayleigh
