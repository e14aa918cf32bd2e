// An object of known shape, with a size, an angle and a pair's brightness.
#pragma once

#include <cmath>
#include <memory>

#include "model/object.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

enum : int {
  kSize = kObject,  ///< t = theta^2, in which the likelihood stays regular at zero size.
  kAngle,
  kBrightness  ///< The centroid stays put as it changes.
};

inline double theta_of(const Parameters& at) { return std::sqrt(at[kSize]); }

/// The turn after which the instrument's object looks the same.
inline double turn_period(const Instrument& instrument) {
  return instrument.source().symmetric() && instrument.priors().brightness.known() ? kPi : 2 * kPi;
}

std::unique_ptr<Object> sized_object(const Instrument& instrument, ParameterList& parameters);

}  // namespace subrayleigh
