// Emitters as an imager or a responder takes them.
#pragma once

#include <any>
#include <memory>

#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace subrayleigh {

/// Some emitters, and the values of the PSF's parameters, in the order of `Priors::psf`.
struct Light {
  const Point* places;
  int count;
  const double* psf;
  const double* depths =
      nullptr;       ///< Of each emitter, beyond the object's own. Null if all are zero.
  double focus = 0;  ///< The exposure's move, which adds to every depth.

  double depth(int emitter) const { return focus + (depths ? depths[emitter] : 0); }
};

/// The memory of one caller of an imager or a responder, which are shared between threads.
struct Workspace {
  Vector values;
  std::any kept;  ///< What holds from one call to the next, as long as the PSF's parameters do.
};

}  // namespace subrayleigh
