// An ideal PSF as a camera sees it under its departures.
//
// Its image and its traits are the real ones, at the stated values. That light is mixed,
// so its "field" is only the root of its intensity. Its modes, overlaps and draws are the ideal
// PSF's.
#pragma once

#include "optics/departures.hpp"
#include "optics/psfs/plane_psf.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {

std::shared_ptr<Psf> departed_psf(std::shared_ptr<const Psf> ideal, const Departures& departures);
std::shared_ptr<PlanePsf> departed_psf(std::shared_ptr<const PlanePsf> ideal,
                                       const Departures& departures);

}  // namespace subrayleigh
