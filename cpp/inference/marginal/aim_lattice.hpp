// The general likelihood's integral over the aim, as a sum on a lattice.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

struct LatticeSum {
  /// With the constant of `log_integral`. It holds only if the counts are `separable`: the aim is
  /// all that they feel of the unknowns.
  double log_integral;
  bool separable;
  /// The highest node, with the other unknowns where the camera and the priors then put them.
  Parameters top;
  double peak;
};

/// Many exposures near their nulls cut the integrand into lobes, with a zero wherever a mode that
/// counted a photon is dark. Neither an ascent nor a saddle point copes with that, but a sum does.
///
/// Each mean is a patchwork of parabolas in the aim, and all but the sorter is normal. Nothing if
/// the aim is known, or if the integrand is too long and thin for a few thousand nodes. A parabola
/// serves as far as the sorter's photons times the cube of the shift is `cubic_error`.
/// With `scan`, `at` need not lie near the highest lobe.
std::optional<LatticeSum> sum_over_aims(Likelihood& likelihood, const Parameters& at,
                                        const Selection& over, double cubic_error, bool scan);

}  // namespace subrayleigh
