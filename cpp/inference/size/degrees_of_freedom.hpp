// How twice the drop of the profile likelihood is distributed at the true size.
#pragma once

#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh {

/// The likelihood ratio has one degree of freedom only where the fits of one size form a flat
/// surface among the data. An aimed sorter sees squares, so that its surface curves. Each direction
/// in which the curvature holds a parameter, or sets it free, adds up to one more. So does an
/// angle that the counts fix at the best size, and not at the size in question.
///
/// `best` is the fit over all sizes, and `held` that at the size in question, lower by `drop`. The
/// curvature is taken against the counts that `best` expects, so that their noise does not enter.
double degrees_of_freedom(Likelihood& likelihood, const Parameters& best, const Parameters& held,
                          double drop);

/// Between whole numbers of degrees it is a mixture of the two chi-squared laws.
double deviance_tail(double deviance, double freedom);
double deviance_quantile(double level, double freedom);

}  // namespace subrayleigh
