// The overlaps of the fields of emitters at different depths.
#pragma once

#include "model/object.hpp"

namespace subrayleigh {

/// By quadrature over the pupil's power. The phase that all frequencies share is left out, since no
/// measurement feels it.
class DepthOverlaps {
 public:
  /// The instrument must have a focus. The quadrature serves any two of these emitters.
  DepthOverlaps(const Instrument& instrument, const EmitterLayout& emitters);

  /// The overlap with the field of an emitter that is displaced by `d` and `depth`, and then its
  /// derivatives in those three.
  std::array<std::complex<double>, 4> operator()(Point d, double depth) const;

  /// The real inner product of the changes that two motions make to one emitter's field.
  double product(const Motion& a, const Motion& b) const;

 private:
  struct Node {
    Point k;
    double phase, power;
  };
  std::vector<Node> nodes_;
};

}  // namespace subrayleigh
