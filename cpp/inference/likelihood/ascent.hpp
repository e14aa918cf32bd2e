// The maximum of the general likelihood that is nearest to a start.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// Newton's method over `over`, within the ranges. It leaves saddles, as a start on the sorter's
/// axis can be one. It stops early, with a rough value, once it is clear that it cannot come near
/// `rival`. The expansion also has the derivatives in the size.
Maximum ascend(Likelihood& likelihood, Parameters start, const Selection& over,
               double rival = -kInfinity);

/// The same over every free unknown. An object of no size has no angle, so in the plane it is
/// grown along the angle at which that gains most.
Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival = -kInfinity);

/// Adds a maximum to a list that is sorted from the highest down, unless it is there already.
void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima);

/// Fisher's matrix at a maximum, factored. What the data leave open has a large, finite variance.
Factors precision(const Likelihood& likelihood, const Maximum& maximum, const Selection& over);

}  // namespace subrayleigh
