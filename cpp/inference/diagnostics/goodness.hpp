// How well the model fits each device's data.
#pragma once

#include "inference/diagnostics/diagnosis.hpp"

namespace subrayleigh {

/// A chi-squared test, and the data beside the model.
struct Goodness {
  double statistic = 0;
  int dof = 0;  ///< Zero if there are too few data for a test.
  double p_value = 1;
  Vector observed, expected, variance;
  Vector left, right;  ///< In one dimension, the edges of the camera's groups of bins.
};

/// Pearson's test of the camera's own best fit, on groups of bins that expect ten counts or more.
Goodness camera_goodness(Likelihood& likelihood, const Parameters& fit);
inline Goodness camera_goodness(Diagnosis& diagnosis) {
  return camera_goodness(diagnosis.likelihood(), diagnosis.camera_top().at);
}

/// The same for one image and its means, with nothing assumed and a PSF that was not measured.
Goodness image_goodness(const Model& model, const BinnedCounts& grid, const Parameters& fit,
                        const Vector& means);

/// What it costs, in deviance, to fit the sorter's counts together with the camera's data.
Goodness sorter_goodness(Likelihood& likelihood, const Maximum& top, double camera_top);
inline Goodness sorter_goodness(Diagnosis& diagnosis) {
  return sorter_goodness(diagnosis.likelihood(), diagnosis.top(), diagnosis.camera_top().value());
}

}  // namespace subrayleigh
