// What the PSF's own mode against the rest learns of a symmetric object, in closed form.
#pragma once

#include "planning/sorter_view.hpp"

namespace subrayleigh {

/// The response is even in the misalignment, and only one mixture of the two counts is free of the
/// flux. It is held as a quadratic in the misalignment's square, through the nodes of the
/// five-point Gauss-Hermite rule, so that one look at the optics serves for every smaller variance
/// too.
class EvenResponse {
 public:
  static bool serves(const Instrument& instrument);

  EvenResponse(const Instrument& instrument, double theta, double misalignment_variance);

  /// `aimed_information` at this `share` of the variance. At one it is the rule's own value. Below,
  /// it holds to about 0.1% for variances up to `kFineVariance`.
  double information(const SorterBudget& budget, double share) const;

  static constexpr double kFineVariance = 0.03;

 private:
  using Quadratic = std::array<double, 3>;

  const Sorter& sorter_;
  Quadratic kept_, leak_, rise_;  ///< The two channels, and the second's slope in t.
};

}  // namespace subrayleigh
