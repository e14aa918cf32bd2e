// What is known about a position.
#pragma once

#include "numerics/interpolation.hpp"

namespace subrayleigh {

/// A probability density: a normal one, times exp(residual) where that is not enough.
struct Spread {
  double mean = 0;
  double variance = 0;  ///< Zero if the position is known.
  EvenTable residual;   ///< Without values for a normal density.

  bool normal() const { return residual.values.empty(); }

  /// The mean, or the highest point if next to none of the mass lies about the mean.
  double typical() const;

  /// The density of the position plus an independent normal error.
  Spread blurred(double error_variance) const;

  /// Multiplies by a normal density, and returns the logarithm of the factor that is taken out.
  double multiply(double other_mean, double other_variance);
};

}  // namespace subrayleigh
