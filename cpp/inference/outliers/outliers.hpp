// Stray photons, hot pixels and cosmic rays: the counts that the model cannot explain.
#pragma once

#include <functional>

#include "inference/outliers/residuals.hpp"
#include "inference/size/estimate.hpp"

namespace subrayleigh::screen {

struct Outlier {
  int grid, bin;
  Point place;
  double expected;  ///< Photo-electrons.
};

/// In the order of their grids and bins.
using Outliers = std::vector<Outlier>;

/// The camera's best fit without some bins, in the same coordinates. Nothing, if no light is left.
using Refit = std::function<std::optional<Parameters>(const Outliers&)>;

/// The `Refit` of a camera with pixels. It starts from the grids, so a large image is not
/// revisited.
Refit pixel_refit(Evidence& evidence, const Assumptions& assumptions);

/// Whether so many photons, beside the object's `light`, are too few for a source or a background.
/// `variance` is that of a bin without them.
bool few_enough_strays(double in_one_place, double in_all, double light, double variance);

/// Whether a fit leaves any sign of an outlier. It costs one image of the model.
bool suspicious(const Instrument& instrument, CameraData& data, const Parameters& fit, double sets);

/// The bins to set aside.
///
/// It minimises the deviance, with a price for each bin that is set aside. So light that any
/// size or angle of the source explains is kept, however faint and far. Only a sharp excess, or a
/// little light well away from the object, may be bought off, so that a misfit stays a misfit.
Outliers find_outliers(const Instrument& instrument, CameraData& data, const Refit& refit,
                       double sets);

}  // namespace subrayleigh::screen
