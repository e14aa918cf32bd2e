// The faintest companion that a test against the primary alone finds.
#pragma once

#include <optional>

#include "model/model.hpp"

namespace subrayleigh {

/// The instrument's source must be a pair whose brightness is not known. Shares are of all the
/// light, and infinite if not even one of a half is found.
struct Detection {
  double separation, photons;
  double false_alarm, power;
  /// The companion's direction, of which the test is not told. The power is averaged without one.
  std::optional<double> angle;
};

/// For a receiver that gives `alpha` of the time to the camera, and then aims at what that saw.
///
/// The test holds a weighted sum of the counts against a threshold. It is the better of two: the
/// highest of the sums that are matched to each direction, or one sum for all directions.
double contrast_limit(const Instrument& instrument, const Detection& detection, double alpha);

/// No measurement finds a fainter one, even if it is told all else. A test can only shrink the
/// states' infidelity and their Renyi divergences. The bound is reached for a steady point.
double quantum_contrast_limit(const Instrument& instrument, const Detection& detection);

}  // namespace subrayleigh
