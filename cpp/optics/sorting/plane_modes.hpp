// What a lossless, noiseless sorter does with the light of one emitter in the plane.
#pragma once

#include "optics/psfs/plane_psf.hpp"
#include "optics/sorting/modes.hpp"
#include "optics/sorting/responder.hpp"

namespace subrayleigh {

class PlaneModes : public Modes {
 public:
  /// The response for the inner loops, with channel i taking mixing[i][j] of channel j. It must not
  /// outlive the modes.
  virtual std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const = 0;

  /// Whether each channel feels only the distance from the axis.
  virtual bool round() const { return false; }
};

/// The test of `round`, for modes under a round PSF.
bool feels_only_distance(const Modes& modes);

/// Projections on orthonormal superpositions of the PSF's modes, and perhaps the remainder.
std::shared_ptr<Modes> projected_plane_modes(const PlanePsf& psf, Routing routing);

/// A measured response. Each channel is a spline of degree five, on even knots from `low` to
/// `high`, and is level beyond them. If `complete`, the channels are divided by their sum. `errors`
/// is as in `scanned_modes`.
std::shared_ptr<Modes> scanned_plane_modes(Point low, Point high, std::vector<Matrix> splines,
                                           bool complete, bool errors = false);

}  // namespace subrayleigh
