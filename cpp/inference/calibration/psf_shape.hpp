// The amplitude of a PSF of unknown form, from images of single points.
#pragma once

#include "inference/calibration/spots.hpp"

namespace subrayleigh::calibration {

/// Its samples, and the highest degree of its terms.
using Amplitude = std::pair<Matrix, int>;

/// A sum of Hermite-Gauss functions, up to the degree with the best Bayesian information criterion.
///
/// `gaussian` has the Gaussian PSF that fits best. The result is sampled at the points of `grid`
/// along each axis, in widths of that Gaussian, row after row. It goes on from an `earlier` result
/// for nearly the same pixels, unless that has a degree of zero.
Amplitude fit_amplitude(Spots& spots, const Instrument& gaussian, const Vector& grid,
                        const Amplitude& earlier);

}  // namespace subrayleigh::calibration
