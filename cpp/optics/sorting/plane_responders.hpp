// Quick stand-ins for the response of modes in the plane.
#pragma once

#include "optics/sorting/plane_modes.hpp"

namespace subrayleigh {

/// A Gaussian's own mode against the rest, in closed form.
std::unique_ptr<FixedResponse> gaussian_binary_responder(Point sigma, const Matrix& mixing);

/// The first `count` Hermite-Gauss modes of a Gaussian, each in its own channel, in closed form.
/// A further channel of `mixing` takes the rest.
std::unique_ptr<FixedResponse> hermite_gauss_responder(Point sigma, int count,
                                                       const Matrix& mixing);

/// Polynomials on square cells, each fitted when an emitter first falls in it. They are right to
/// 1e-10. On the axis, channel c vanishes as the power nulls[c] of the distance.
std::unique_ptr<FixedResponse> tabulated_responder(const PlaneModes& modes, double sharpness,
                                                   std::vector<int> nulls, const Matrix& mixing);

}  // namespace subrayleigh
