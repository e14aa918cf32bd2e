// What a stage that wanders does to the sorter's counts.
#pragma once

#include "inference/data/sorter_exposure.hpp"
#include "model/model.hpp"

namespace subrayleigh {

/// A rough fit, about which the wander is expanded.
struct RoughFit {
  Parameters at;
  double centroid_variance;  ///< On each axis.
  double t_variance;         ///< Of the square of the size.
};

/// Errors in each move and a random walk give every exposure its own aim. They are too many to
/// integrate over, and to fit them would take the light that they leak near a null for a size.
///
/// So a Kalman smoother first finds the walk from the counts that are linear in the aim, which sets
/// each exposure's `slip`. What is still unknown of its aim then enters by its moments, in `blur`
/// and `noise`. What all exposures share is left to the pointing error, whose integral is exact.
///
/// The exposures must each be one record. Any earlier allowance is replaced.
void allow_for_wander(const Model& model, const RoughFit& fit,
                      std::vector<SorterExposure>& exposures);

}  // namespace subrayleigh
