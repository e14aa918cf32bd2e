// The integral of the general likelihood over the angle.
#pragma once

#include "inference/search/maxima.hpp"

namespace subrayleigh {

/// The logarithm of the mean over the angle, at one size. `found` are the maxima there, and
/// `values` the integrand's logarithms at them. Without an angle it is the highest value.
double mean_over_angle(Likelihood& likelihood, const std::vector<Maximum>& found,
                       const Vector& values);

}  // namespace subrayleigh
