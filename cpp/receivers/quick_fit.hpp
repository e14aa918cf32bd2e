// What a receiver may ask between exposures: where things stand, and what a step would add.
#pragma once

#include "receivers/receiver.hpp"

namespace subrayleigh {

struct QuickFit {
  double theta, theta_error, angle, photons;
  Point centroid;
  Point axis;         ///< The command that would now put the sorter on the centroid.
  double axis_error;  ///< Along each axis.
};

/// The camera's pre-estimate until the sorter has counted light, and then the fit of all records.
/// Nothing if there is no light to fit yet.
std::optional<QuickFit> quick_fit(Evidence& evidence);

/// The Fisher information on theta of one step, with all else fitted and the error of its aim
/// counted as noise. `photons` arrive in unit time.
double step_information(Evidence& evidence, const QuickFit& fit, const Step& step, double photons);

}  // namespace subrayleigh
