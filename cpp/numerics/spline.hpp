// B-splines on even grids. Unlike polynomials fitted cell by cell, they are smooth everywhere.
#pragma once

#include <array>

#include "numerics/linear.hpp"

namespace subrayleigh {

/// The weights of the `Taps` coefficients that act within a cell, with their derivatives in the
/// place f there, from 0 to 1. The degree is Taps - 1.
template <int Taps>
struct SplineWeights {
  std::array<double, Taps> value{1}, slope{}, bend{};

  explicit SplineWeights(double f) {
    for (int degree = 1; degree < Taps; ++degree) {
      if (degree >= Taps - 2) {
        for (int t = degree; t >= 0; --t) {
          bend[t] = (t ? slope[t - 1] : 0) - slope[t];
          slope[t] = (t ? value[t - 1] : 0) - value[t];
        }
      }
      const double inverse = 1.0 / degree;
      for (int t = degree; t >= 0; --t) {
        value[t] = ((t ? (f + degree - t) * value[t - 1] : 0) + (t + 1 - f) * value[t]) * inverse;
      }
    }
  }
};

/// The samples at each end that `spline_coefficients` spoils.
inline constexpr int kSplineMargin = 10;

/// Turns the samples of a function into the coefficients of B-splines centred on them. At twelve
/// samples a period and seven taps, the spline is right to 4e-8 of that wave.
Vector spline_coefficients(const Vector& samples, int taps);

}  // namespace subrayleigh
