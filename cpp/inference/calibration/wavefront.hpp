// Aberrations, blur and depth, from images of single points through focus.
#pragma once

#include "inference/calibration/spot_fit.hpp"

namespace subrayleigh::calibration {

/// Over the PSF's parameters that are unknown, in their order.
struct WavefrontFit {
  Vector values, errors;  ///< The errors allow for any misfit.
  SpotGoodness goodness;
};

/// The spots must have been found with this instrument, which must have departures.
WavefrontFit fit_wavefront(const Spots& spots, const Instrument& instrument);

}  // namespace subrayleigh::calibration
