// Where to look for the maxima of the joint likelihood.
#pragma once

#include "inference/joint_likelihood.hpp"
#include "numerics/climb.hpp"

namespace subrayleigh {

/// The sizes that the camera leaves open, or without one, those that the sorter can tell apart.
std::array<double, 2> plausible_sizes(Evidence& evidence);

/// Values of t = theta^2 that bracket every hill of the likelihood.
Vector starting_points(JointLikelihood& likelihood);

/// A climber of f(theta) over t, in which the likelihood is regular at zero size.
Climber size_climber(const Instrument& instrument, std::function<double(double)> f,
                     const Vector& starts);

}  // namespace subrayleigh
