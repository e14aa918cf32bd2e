// What a sorter's modes are, and their response to the field of the stated PSF.
#pragma once

#include "optics/sorting/plane_modes.hpp"

namespace subrayleigh {

/// The fields are magnified by `waist`, turned from +x towards +y, and then moved to `centre`.
struct Placement {
  double waist = 1, turn = 0;
  Point centre = {};
};

struct ModeDesign {
  // The modes. A responder for other light than the PSF's needs nothing else.

  Routing routing;
  std::shared_ptr<ModeFields> fields;  ///< As many as the routing spans.
  Placement placement;
  bool adapted;  ///< The fields are the PSF's own, and follow its width. Otherwise they are fixed.

  /// The amplitudes of the placed fields at one spatial frequency.
  void amplitudes(Point k, std::complex<double>* out) const;

  // The light.

  std::shared_ptr<ModeFields> light;    ///< The PSF's field.
  std::shared_ptr<Psf> psf;             ///< On a line.
  std::shared_ptr<PlanePsf> plane_psf;  ///< In the plane.

  double sharpness() const { return psf ? psf->traits().sharpness : plane_psf->traits().sharpness; }
  bool round_light() const { return plane_psf && plane_psf->traits().round; }
  /// The traits that do not depend on how the overlaps are found.
  Modes::Traits traits(double reach) const;
};

/// By the quickest route that serves. `fields` and `light` may be null for adapted projections that
/// are not turned.
std::shared_ptr<Modes> designed_modes(ModeDesign design);

/// The same modes, placed anew. They must have a `design`.
std::shared_ptr<Modes> placed_modes(const std::shared_ptr<Modes>& modes,
                                    const Placement& placement);

// The routes for modes that are not the PSF's own. Both leave the placement's centre to the caller.

/// A Gaussian on Hermite-Gauss modes or on a parity sorter, in closed form.
std::shared_ptr<Modes> gaussian_modes(const ModeDesign& design);
/// Any light on any fields, by quadrature over the spatial frequencies.
std::shared_ptr<Modes> overlapped_modes(const ModeDesign& design);

}  // namespace subrayleigh
