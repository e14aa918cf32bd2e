// The two loops of which a Fourier transform between any two grids is made.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/unroll.hpp"

namespace subrayleigh {
namespace {

template <int Rows>
void multiply_rows(const double* left, const double* right, int inner, int columns, double* out) {
  constexpr int kAcross = kLanes / kWidth;
  for (int column = 0; column < columns; column += kLanes) {
    Real sums[Rows * kAcross];
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < Rows * kAcross; ++n) sums[n] = Real(0.0);
    const double* from = right + column;
    for (int k = 0; k < inner; ++k, from += columns) {
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < Rows * kAcross; ++n) {
        sums[n] = xsimd::fma(Real(left[n / kAcross * inner + k]), load(from + n % kAcross * kWidth),
                             sums[n]);
      }
    }
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < Rows * kAcross; ++n) {
      sums[n].store_unaligned(out + n / kAcross * columns + column + n % kAcross * kWidth);
    }
  }
}

void multiply(const double* left, const double* right, int rows, int inner, int columns,
              double* out) {
  // Eight sums at once hide the latency of each.
  constexpr int kRows = kWidth;
  std::ptrdiff_t row = 0;
  for (; row + kRows <= rows; row += kRows) {
    multiply_rows<kRows>(left + row * inner, right, inner, columns, out + row * columns);
  }
  for (; row < rows; ++row) {
    multiply_rows<1>(left + row * inner, right, inner, columns, out + row * columns);
  }
}

void phasors(const double* phases, double factor, int count, double* cosines, double* sines) {
  for (int i = 0; i < count; i += kWidth) {
    // The series are for a quarter of the angle, which is then doubled twice.
    const Real turns = load(phases + i) * (factor * 0.15915494309189535);
    const Real x = (turns - ((turns + kRounder) - kRounder)) * 1.5707963267948966, z = x * x;
    Real s = x * series(z, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                        1.0 / 6227020800, -1.0 / 1307674368000);
    Real c = series(z, 1.0, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800,
                    1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000);
    for (int twice = 0; twice < 2; ++twice) {
      const Real sine = 2.0 * s * c;
      c = 1.0 - 2.0 * s * s;
      s = sine;
    }
    c.store_unaligned(cosines + i);
    s.store_unaligned(sines + i);
  }
}

}  // namespace
}  // namespace subrayleigh
