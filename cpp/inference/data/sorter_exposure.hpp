// A sorter's counts, as the likelihoods take them.
#pragma once

#include "model/aim.hpp"
#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace subrayleigh {

/// A counter with a dead time that counts k in a time T has the mean and the variance of an ideal
/// one that was live for T less k dead times. So each channel has a time of its own.
struct SorterExposure : Aim {
  Vector counts, live;
  int index = 0;  ///< Among the sorter's records as they were given.
};

}  // namespace subrayleigh
