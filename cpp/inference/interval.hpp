// Confidence intervals and p-values, from the ratio of profile likelihoods.
#pragma once

#include "inference/search.hpp"

namespace subrayleigh {

struct Confidence {
  double low, high;
  double p_value;  ///< Against a single point. It is below 1 - level when `low` is above zero.
};

/// Each end is found with the most telling count moved half a count its way. That continuity
/// correction keeps the coverage when the rare channel has only a few.
Confidence confidence(JointLikelihood& likelihood, const Vector& starts, double level);

}  // namespace subrayleigh
