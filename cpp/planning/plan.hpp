// What a receiver can reach, had it known the size, and where its error comes from.
#pragma once

#include <functional>
#include <string>
#include <utility>

#include "planning/prospect.hpp"

namespace subrayleigh {

struct Plan {
  /// With `alpha` of one it is the camera alone, and of zero a sorter that is told the centroid.
  static Plan two_stage(double alpha);
  static Plan adaptive(int checks);
  static Plan self_aligning(int moves);

  /// Each cause's share of the variance, by name. The photon noise is what is left if all else is
  /// known. The rest is divided by the mean of what each cause adds alone and what knowing it
  /// saves.
  std::vector<std::pair<std::string, double>> shares(const Prospect& prospect,
                                                     double photons) const;

  /// Of t = theta^2, from the Cramer-Rao bound with the misalignment counted as noise.
  std::function<double(const Prospect&, double photons)> variance;
};

/// The factors by which the unknown angle, the nuisance parameters and the drift raise two bounds:
/// that of the camera, and that of a sorter which starts perfectly aimed and stands still.
std::array<double, 2> bound_penalties(const Prospect& prospect, double photons);

}  // namespace subrayleigh
