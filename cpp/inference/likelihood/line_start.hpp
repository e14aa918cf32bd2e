// First guesses from camera data, which need no model fit.
#pragma once

#include "inference/data/camera_data.hpp"

namespace subrayleigh {

/// The mean and the central moments of the positions on an ideal camera.
struct Moments {
  double count, mean, second, fourth;
  double time;
};

Moments position_moments(CameraData& data);

struct CameraStart {
  double centroid, flux, background;
  double theta;   ///< From the width of the image.
  double extent;  ///< Of the part of the image that stands out.
};

/// From the bins that stand out of the noise and the PSF's tails, so it holds for any camera.
CameraStart camera_start(const Instrument& instrument, CameraData& data);

}  // namespace subrayleigh
