// From counts in fine bins to positions.
#pragma once

#include <functional>

#include "optics/imaging/imager.hpp"

namespace subrayleigh {

/// Takes a batch of positions and their number. In the plane each is a pair.
using Sink = std::function<void(const double*, int)>;

/// Gives each counted photon a place within its bin. Along each axis its density there has the
/// slope and the curvature that the `shares` of the light in that bin and its neighbours show, so
/// it errs only in the third order of the pitch. Both arrays are without padding.
///
/// The first batch comes from the middle of the light.
void scatter_photons(const Window& window, double pitch, const Vector& shares, const Vector& counts,
                     LaneStates& lanes, const Sink& sink);

}  // namespace subrayleigh
