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
  kBrightness,  ///< The centroid stays put as it changes.
  kPrimary      ///< The diameter of a pair's other emitter, only if it has one.
};

inline double theta_of(const Parameters& at) { return std::sqrt(at[kSize]); }

/// The turn after which the instrument's object looks the same.
inline double turn_period(const Instrument& instrument) {
  const Priors& priors = instrument.priors();
  return instrument.source().symmetric() && priors.brightness.known() && !priors.has_primary()
             ? kPi
             : 2 * kPi;
}

std::unique_ptr<Object> sized_object(const Instrument& instrument, ParameterList& parameters);

}  // namespace subrayleigh
