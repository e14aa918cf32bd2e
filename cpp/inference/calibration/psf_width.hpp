// The width of a PSF of known form, and its error, from images of single points.
#pragma once

#include <functional>

#include "inference/calibration/spots.hpp"

namespace subrayleigh::calibration {

/// The instrument whose PSF has these widths, in pixels: one, or one for each axis. The last two
/// that it has returned stay valid.
using Family = std::function<const Instrument&(const Vector& widths)>;

enum class Verdict { kFound, kNoSpot, kNarrower, kWider };

struct WidthFit {
  Verdict verdict;
  double width;
  double least, most;  ///< The range that was searched.
};

/// The most likely single width. It leaves the spots found.
WidthFit fit_width(Spots& spots, const Family& family);

/// The most likely widths near `widths`.
Vector refine_widths(const Spots& spots, const Family& family, Vector widths);

/// The standard deviation of the most likely `width`, as a guide to another frame's.
///
/// It is the photons' error, or the larger one that a clear misfit or the scatter of the spots'
/// own widths shows. Where that scatter is clearly more than noise, the width itself varies, and
/// its variance between frames counts in full.
double width_error(const Spots& spots, const Family& family, double width);

}  // namespace subrayleigh::calibration
