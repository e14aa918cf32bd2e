// The object's emitters, as the parameters place them.
#pragma once

#include "inference/likelihood/parameters.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

struct EmitterLayout {
  double theta = 0;
  Point direction;

  /// Turned by the angle, in units of the size, about the centroid. A brighter second emitter of a
  /// pair takes its weight from the first, and moves both by minus `direction`. A `long_line` has
  /// only its ends, which the tables take as such.
  std::vector<Emitter> emitters;

  void lay_out(const Instrument& instrument, const Parameters& at);
};

/// The change of a turned place with the angle.
constexpr Point across(Point place) { return {-place.y, place.x}; }

}  // namespace subrayleigh
