// The width of a PSF of known form, and its error, from images of single points.
#pragma once

#include "inference/calibration/spot_fit.hpp"

namespace subrayleigh::calibration {

/// Over the instrument's own.
struct WidthFit {
  double width;
  /// Its standard deviation, as a guide to another frame's. It is the photons' error, or the larger
  /// one that a clear misfit or the scatter of the spots' own widths shows. Where that scatter is
  /// clearly more than noise, the width itself varies, and its variance between frames counts.
  double error;
  bool unresolved;  ///< A far narrower PSF fits as well, as it does a spot that lights one pixel.
  SpotGoodness goodness;
};

/// The spots must have been found with this instrument, whose width must have a flat prior. Unless
/// it is `near`, the whole range is searched.
WidthFit fit_width(const Spots& spots, const Instrument& instrument, bool near);

/// The two sigmas of an elliptical Gaussian, over that of the instrument's round one.
std::pair<Point, SpotGoodness> fit_ellipse(const Spots& spots, const Instrument& gaussian);

}  // namespace subrayleigh::calibration
