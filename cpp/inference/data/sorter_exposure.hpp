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
  double read_outs = 1;

  /// Noise other than shot noise, as a variance in each channel, if there is any. A count plus that
  /// is taken as Poisson, about its mean plus that.
  Vector noise = {};
  /// What an aim that is not known adds to each channel's share on average, if anything.
  Vector blur = {};
  /// The variance of the stage's errors that all exposures share. It adds to the pointing error's.
  double shared_variance = 0;

  double added_noise(std::size_t channel) const { return noise.empty() ? 0 : noise[channel]; }
  double read_variance(const Sorter& sorter, std::size_t channel) const {
    return read_outs * sorter.read_variance(static_cast<int>(channel));
  }
};

}  // namespace subrayleigh
