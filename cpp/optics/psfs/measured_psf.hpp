// A PSF of which only the intensity is known. It has no field, and so no modes.
#pragma once

#include "optics/psfs/plane_psf.hpp"

namespace subrayleigh {

/// From an odd square of samples about zero, in the core's unit and 1 / (4 `sharpness`) apart. It
/// is dark beyond them. `flux_variance` is as in its traits.
std::shared_ptr<PlanePsf> measured_psf(Matrix samples, double scale, double sharpness,
                                       double flux_variance);

}  // namespace subrayleigh
