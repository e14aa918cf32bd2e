// Confidence intervals and p-values, from the ratio of profile likelihoods.
#pragma once

#include "inference/size/size_likelihood.hpp"

namespace subrayleigh {

struct Confidence {
  double low, high;
  double p_value;  ///< Against a single point. It is below 1 - level when `low` is above zero.
};

/// The interval spans every size that the data do not rule out, with any gaps between them.
///
/// Each end is found with the most informative count moved half a count its way. That continuity
/// correction keeps the coverage when the rare channel has only a few. The variance of the data is
/// taken as `inflation` times that of the model. If asked, it lists the sizes of the `maxima` that
/// are not ruled out, from the highest down.
Confidence confidence(SizeLikelihood& likelihood, double level, double inflation = 1,
                      Vector* maxima = nullptr);

}  // namespace subrayleigh
