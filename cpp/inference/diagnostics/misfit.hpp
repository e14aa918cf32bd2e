// What a model that does not fit adds to the error of the size.
#pragma once

#include "inference/diagnostics/diagnosis.hpp"

namespace subrayleigh {

/// How many times the size's variance exceeds the model's, to judge by the residuals. At least 1.
///
/// It is the sandwich estimate, taken over single bins and over patches as wide as the PSF, less
/// what chance explains. A smoother error goes mostly into the fit itself. Where the residuals show
/// the rest of one, it is taken as a random field, whose strength and grain they give.
double misfit_inflation(Diagnosis& diagnosis);

}  // namespace subrayleigh
