// A pupil as weights on an even grid of spatial frequencies.
#pragma once

#include "numerics/linear.hpp"

namespace subrayleigh {

/// Nodes at (i + 1/2) step, for i from -half up to half. An integral is shared among them by local
/// polynomials, so that a hard edge costs no accuracy.
struct FrequencyNodes {
  double step;
  int half;

  /// For frequencies up to `top`, and waves exp(i k x) with |x| up to `reach`. The error is 0.2% of
  /// the field there, and falls as the eighth power of |x|.
  static FrequencyNodes covering(double top, double reach);

  int size() const { return 2 * half; }
  double operator[](int i) const { return (i - half + 0.5) * step; }

  /// Adds the weights that give `factor` times a function's value at k, or its integral.
  void add_point(double k, double factor, Vector& weights) const;
  void add_interval(double low, double high, double factor, Vector& weights) const;
};

/// The integral of the pupil times a smooth function is the sum of these times its values.
struct PupilGrid {
  FrequencyNodes nodes;
  Matrix real, imaginary;

  explicit PupilGrid(const FrequencyNodes& axis)
      : nodes(axis), real(axis.size(), Vector(axis.size())), imaginary(real) {}
};

/// A pupil of this even amplitude within the unit circle.
PupilGrid clear_pupil(double amplitude, double reach);

}  // namespace subrayleigh
