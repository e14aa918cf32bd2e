// Stray photons, hot pixels and cosmic rays: the counts that the model cannot explain.
#pragma once

#include <functional>

#include "inference/outliers/residuals.hpp"
#include "inference/size/estimate.hpp"

namespace subrayleigh::screen {

/// Whether so many photons, beside the object's `light`, are too few for a source or a background.
/// `variance` is that of a bin without them.
bool few_enough_strays(double in_one_place, double in_all, double light, double variance);

/// Photons in the plane that lie far beyond all the others.
std::vector<ExcludedBin> find_far_photons(const Instrument& instrument, CameraData& data);

/// Whether a fit leaves any sign of an outlier. It costs one image of the model.
bool suspicious(Evidence& evidence, const Parameters& fit, double sets);

/// The bins to set aside.
///
/// It minimises the deviance, with a price for each bin that is set aside. So light that any
/// size or angle of the source explains is kept, however faint and far. Only a sharp excess, or a
/// little light well away from the object, may be bought off, so that a misfit stays a misfit.
std::vector<ExcludedBin> find_outliers(Evidence& evidence, const Assumptions& assumptions,
                                       double sets);

}  // namespace subrayleigh::screen
