// Where to look for the maxima of the fast path's likelihood.
#pragma once

#include "inference/fast1d/joint_likelihood.hpp"

namespace subrayleigh {

/// The sizes that the camera leaves open, or without one, those that the sorter can tell apart.
std::array<double, 2> plausible_sizes(Evidence& evidence);

/// Values of t = theta^2 that bracket every local maximum of the likelihood.
Vector starting_points(JointLikelihood& likelihood);

}  // namespace subrayleigh
