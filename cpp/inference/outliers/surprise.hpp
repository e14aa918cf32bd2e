// How unlikely a count is, as the screen for outliers measures it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh::screen {

/// A bound on the chance that one test finds an outlier in clean data.
inline constexpr double kFalseAlarm = 0.005;

/// The surprise at which one of so many bins is an outlier, if `sets` such are screened together.
inline double threshold(double bins, double sets) {
  return std::log(sets * std::max(bins, 100.0) / kFalseAlarm);
}

/// Chernoff's bound on minus the logarithm of the chance of so high a count. Both numbers are as a
/// `BinnedCounts` has them: shifted for read noise, and in units of F^2.
///
/// Excess noise multiplies each electron by a gamma variable, whose tail is the longer one.
inline double surprise(double count, double mean, double excess_noise) {
  mean = std::max(mean, 1e-300);
  if (count <= mean) return 0;
  if (excess_noise < 1.001) return half_deviance(count, mean);
  const double unit = square(excess_noise), shape = 1 / (unit - 1);
  const double root = std::exp(std::log(mean / count) / (shape + 1));
  return unit * (shape * count * (1 - root) - count * root + mean);
}

/// Steps of (x, y) to a neighbour, which has its opposite. One dimension has only the first.
inline constexpr std::array<std::array<int, 2>, 4> kDirections{{{1, 0}, {0, 1}, {1, 1}, {1, -1}}};

/// How many bins wide a hot spot or a ray's track may be.
inline constexpr int kWidestTrack = 3;

}  // namespace subrayleigh::screen
