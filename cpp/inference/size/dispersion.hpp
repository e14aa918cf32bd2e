// How far a camera's data may be trusted against a calibration.
#pragma once

#include "inference/search/evidence.hpp"

namespace subrayleigh {

/// A small object's image errs by its flux times a measured PSF's own noise. This is the variance
/// of the counts with that, over the variance without it.
double psf_dispersion(const Instrument& instrument, double signal);

/// The assumptions, with the dispersion that the camera's residuals show.
///
/// Bright data that the model does not describe would overrule any calibration's stated error, and
/// read the PSF's width off the misfit. So where the camera's model has a prior, its data count for
/// only as much as their scatter in the lit bins allows. With no such prior the weight would change
/// no estimate of the camera's, and is left at one. The noise of a measured PSF counts always.
Assumptions with_dispersion(Evidence& evidence, Assumptions assumptions);

}  // namespace subrayleigh
