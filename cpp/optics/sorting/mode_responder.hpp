// The responder of any modes to the stated PSF, at any width of that PSF.
#pragma once

#include "optics/sorting/modes.hpp"

namespace subrayleigh {

/// Channel i takes mixing[i][j] of channel j. It keeps the modes alive. `exact` is as in
/// `Instrument::exact_responder`.
std::unique_ptr<Responder> mode_responder(std::shared_ptr<Modes> modes, const Matrix& mixing,
                                          int dimensions, double sharpness, bool exact);

}  // namespace subrayleigh
