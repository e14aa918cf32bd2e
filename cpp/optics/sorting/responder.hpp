// What a sorter's counters see of single emitters, in one dimension or two.
#pragma once

#include "numerics/point.hpp"

namespace subrayleigh {

/// The chance of a count in one channel, and its derivatives in the emitter's offset.
struct Response {
  double value = 0, dx = 0, dy = 0, dxx = 0, dxy = 0, dyy = 0;
};

/// It includes the crosstalk and the efficiency. Immutable, and shared between threads.
class Responder {
 public:
  virtual ~Responder() = default;

  /// For emitter i, at offsets[i] from the axis, channel c goes to out[i * channels + c]. Values
  /// and slopes keep their relative accuracy near a null on the axis. Any offset is allowed.
  virtual void respond(const Point* offsets, int count, Response* out) const = 0;
};

}  // namespace subrayleigh
