// Emitters as an imager or a responder takes them.
#pragma once

#include <memory>

#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace subrayleigh {

/// Some emitters, and the values of the PSF's parameters, in the order of `Priors::psf`.
struct Light {
  const Point* places;
  int count;
  const double* psf;
};

/// The memory of one caller of an imager or a responder, which are shared between threads.
struct Workspace {
  Vector values;
};

}  // namespace subrayleigh
