// The fit of a sorter's placement, transfer matrix and dark rates to a scan of one point.
#pragma once

#include "inference/data/sorter_exposure.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh::calibration {

struct SorterFit {
  /// In the order of `Calibrated`, with the stated value of the brightest channel's own entry.
  Vector values;
  Matrix covariance;
  Vector prior_deviations;  ///< Zero for what was not fitted.
  /// A second fit with its turn mirrored, if it is as good. Otherwise it is empty.
  Vector mirror;

  bool steady = true;  ///< Otherwise the source flickered, and each exposure has its own flux.
  double flux = 0;
  Matrix expected, variances;  ///< For each exposure and channel.
  double statistic = 0, dof = 0;
};

/// The deviations of the priors about the stated sorter, where they are known. Otherwise they are
/// zero.
struct SorterPriors {
  double waist, turn;
  Vector dark;
};

/// The point is at zero. The instrument's sorter is the start, and is left changed. Weak priors
/// hold what the scan leaves open, such as the crosstalk of a mode that it never lights.
SorterFit fit_sorter(Instrument& instrument, std::vector<SorterExposure> exposures,
                     const SorterPriors& priors);

}  // namespace subrayleigh::calibration
