// The general likelihood's integral over what is not of interest, at one size and angle.
#pragma once

#include "inference/search/maxima.hpp"

namespace subrayleigh {

/// The exposures whose axis lies so near the object that their counts are not linear in the aim.
std::vector<bool> aimed_exposures(Likelihood& likelihood, const Maximum& maximum);

/// A count of an aimed exposure that says something, as a Poisson count of its own.
std::vector<Count> informative_counts(Likelihood& likelihood, const Parameters& at,
                                      const std::vector<bool>& aimed);

/// The logarithm of the integral around the maximum `at`, up to a constant.
///
/// It runs over the centroid and all that has a prior. Fluxes stay at their best. An aimed count
/// makes the integrand two needles, a ring or a shell, on which Laplace's method fails. But its
/// mean is close to quadratic and all else close to normal, so that the counts' generating function
/// is known. For few counts it is expanded exactly. Otherwise it is inverted at its saddle point,
/// which errs by about 0.1 and is smooth in the size.
double log_integral(Likelihood& likelihood, const Parameters& at, const std::vector<bool>& aimed,
                    const Selection& over);
/// The same for an object with a size.
double log_integral(Likelihood& likelihood, const Parameters& at, const std::vector<bool>& aimed);

}  // namespace subrayleigh
