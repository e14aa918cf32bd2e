// The integral of the general likelihood over the angle.
#pragma once

#include "inference/search/maxima.hpp"

namespace subrayleigh {

/// The logarithm of the mean over the angle, at one size. `found` are the maxima there, and
/// `values` the integrand's logarithms at them. Without an angle it is the highest value.
double mean_over_angle(Likelihood& likelihood, const std::vector<Maximum>& found,
                       const Vector& values);

/// The same about one point, from its curvature alone, less the value there.
double angle_penalty(const Likelihood& likelihood, const Maximum& point);

/// Whether the counts of a well-aimed sorter depend on the angle.
inline bool sees_angle(const Instrument& instrument) { return !instrument.round_modes(); }

}  // namespace subrayleigh
