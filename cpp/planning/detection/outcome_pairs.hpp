// The chances of each outcome under two hypotheses, and how far apart they are.
#pragma once

#include <vector>

namespace subrayleigh {

/// Means of independent Poisson counts, per photon from the source.
struct OutcomePair {
  double first, second;
};
using OutcomePairs = std::vector<OutcomePair>;

/// The sum of s p + (1 - s) q - p^s q^(1 - s), without cancellation. For N photons, the sum over
/// all records of P^s Q^(1 - s) is exp(-N times this). Past s = 1 it is negative, and may be
/// infinite.
double overlap_deficit(const OutcomePairs& outcomes, double s);

/// Minus the logarithm of one less the largest such deficit, for s from 0 to 1.
double chernoff_exponent(const OutcomePairs& outcomes);

}  // namespace subrayleigh
