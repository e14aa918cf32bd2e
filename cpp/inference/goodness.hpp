// How well the model fits each device's data.
#pragma once

#include "inference/estimate.hpp"

namespace subrayleigh {

/// A chi-squared test, and the data beside the model.
struct Goodness {
  double statistic = 0;
  int dof = 0;  ///< Zero if there are too few data for a test.
  double p_value = 1;
  Vector observed, expected, variance;
  Vector left, right;  ///< The edges of the camera's groups of bins.
};

/// Pearson's test of the camera's own best fit, on groups of bins that expect ten counts or more.
Goodness camera_goodness(Estimate& estimate);

/// What it costs, in deviance, to fit the sorter's counts together with the camera's data.
Goodness sorter_goodness(Estimate& estimate);

}  // namespace subrayleigh
