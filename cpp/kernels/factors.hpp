// The kernels that integrate the factors of a separable image over a run of bins.
#pragma once

#include "kernels/unroll.hpp"

namespace subrayleigh {
namespace {

XSIMD_INLINE Real edge_places(const EdgeRun& run, int first) {
  static constexpr double kCounting[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return xsimd::fma(load(kCounting) + static_cast<double>(first), Real(run.step), Real(run.first));
}

/// exp(z^2) erfc(z) from 0 to 17, to 1e-15: a Chebyshev fit of (z + 4) times it.
XSIMD_INLINE Real scaled_erfc(Real z) {
  const Real inverse = 1.0 / (z + 4.0), t = (z - 4.0) * inverse, u = t * t;
  const Real even =
      series(u, 1.095995661000491, 0.7732087022652587, 0.33085158787676117, 0.07638151493929968,
             0.006112055285318856, -0.00045505009301415294, -3.645705652440406e-06,
             4.7182563421395025e-06, -8.707230884625404e-07, 1.233936367460276e-07);
  const Real odd = series(u, -0.9765487290808806, -0.5408538313133822, -0.17401093723560285,
                          -0.026370053392277115, -0.0002809586175605912, 0.00017681295124358565,
                          -1.8867110452776703e-05, 1.4499839086524629e-06, -1.2085923942772141e-07,
                          3.1169596631957303e-08);
  return xsimd::fma(odd, t, even) * inverse;
}

void gaussian_factor(const EdgeRun& run, double sigma, double weight, const FactorView& out,
                     double* scratch) {
  const int edges = padded(run.bins) + kLanes;
  double *tail = scratch, *side = tail + edges, *density = side + edges, *moment = density + edges;
  const double peak = 0.39894228040143268 * weight / (sigma * run.width);
  const double inverse_sigma = 0.70710678118654752 / sigma;
  for (int i = 0; i < run.bins + kWidth; i += kWidth) {
    const Real place = edge_places(run, i);
    // Held short of where a product of two factors would be subnormal.
    const Real z = xsimd::min(xsimd::abs(place) * inverse_sigma, Real(17.0));
    const auto right = place >= Real(0.0);
    const Real bell = exp_bounded(-z * z), beyond = (0.5 * weight) * scaled_erfc(z) * bell;
    const Real height = bell * peak;
    xsimd::select(right, -beyond, beyond).store_unaligned(tail + i);
    xsimd::select(right, Real(weight), Real(0.0)).store_unaligned(side + i);
    height.store_unaligned(density + i);
    (height * place).store_unaligned(moment + i);
  }
  for (int i = 0; i < run.bins; i += kWidth) {
    const auto rise = [i](const double* at) { return load(at + i + 1) - load(at + i); };
    (rise(tail) + rise(side)).store_unaligned(out.value + i);
    (-rise(density)).store_unaligned(out.slope + i);
    (-rise(moment)).store_unaligned(out.stretch + i);
  }
}

/// The weights of a spline's coefficients at `kWidth` edges, for the integral and the density.
struct EdgeWeights {
  alignas(64) double cells[kWidth], values[kSplineTaps][kWidth], slopes[kSplineTaps][kWidth];

  XSIMD_INLINE EdgeWeights(const SplineView& spline, const EdgeRun& run, int first) {
    const Real raw = (edge_places(run, first) - spline.start) * spline.inverse_step;
    const Real place = xsimd::min(xsimd::max(raw, Real(0.0)), Real(spline.cells));
    const Real cell = xsimd::min(((place - 0.5) + kRounder) - kRounder, Real(spline.cells - 1));
    const Real f = place - cell;
    cell.store_aligned(cells);
    // The recurrence of Cox and de Boor, with all its divisors taken first.
    Real w[kSplineTaps] = {1.0 / 5040, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0};
    const double rate = (kSplineTaps - 1) * spline.inverse_step / run.width;
    SUBRAYLEIGH_UNROLL
    for (int degree = 1; degree < kSplineTaps; ++degree) {
      SUBRAYLEIGH_UNROLL
      for (int t = degree; t >= 0; --t) {
        const Real before = t ? w[t - 1] : Real(0.0), change = before - w[t];
        if (degree == kSplineTaps - 1) (change * rate).store_aligned(slopes[t]);
        w[t] = xsimd::fma(f, change, before * (1.0 * degree - t) + w[t] * (t + 1.0));
        if (degree == kSplineTaps - 1) w[t].store_aligned(values[t]);
      }
    }
  }

  /// For `Count` vectors of terms, at one of the edges.
  template <int Count, bool Slopes>
  XSIMD_INLINE void apply(int lane, const double* rows, std::ptrdiff_t stride, double* integral,
                          double* density) const {
    Real sums[Count], rates[Count];
    SUBRAYLEIGH_UNROLL
    for (int t = 0; t < kSplineTaps; ++t, rows += stride) {
      const Real value(values[t][lane]), slope(slopes[t][lane]);
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < Count; ++n) {
        const Real coefficient = load(rows + n * kWidth);
        sums[n] = t ? xsimd::fma(coefficient, value, sums[n]) : coefficient * value;
        if constexpr (Slopes)
          rates[n] = t ? xsimd::fma(coefficient, slope, rates[n]) : coefficient * slope;
      }
    }
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < Count; ++n) {
      sums[n].store_unaligned(integral + n * kWidth);
      if constexpr (Slopes) rates[n].store_unaligned(density + n * kWidth);
    }
  }
};

/// Row i of `from` times a + b i, less row i + 1 likewise.
template <bool Transposed>
void edge_differences(const double* from, const SplineView& spline, int bins, double a, double b,
                      double* to, std::ptrdiff_t step) {
  const std::ptrdiff_t stride = spline.stride;
  for (int i = 0; i < bins; i += kWidth) {
    Real factors[kWidth + 1];
    SUBRAYLEIGH_UNROLL
    for (int lane = 0; lane <= kWidth; ++lane) factors[lane] = Real(a + b * (i + lane));
    for (int r = 0, terms = spline.terms; r < terms; r += kWidth) {
      Real block[kWidth], left = load(from + i * stride + r) * factors[0];
      SUBRAYLEIGH_UNROLL
      for (int lane = 0; lane < kWidth; ++lane) {
        const Real right = load(from + (i + lane + 1) * stride + r) * factors[lane + 1];
        block[lane] = left - right;
        left = right;
      }
      if constexpr (Transposed) xsimd::transpose(block, block + kWidth);
      double* corner = Transposed ? to + r * step + i : to + i * step + r;
      SUBRAYLEIGH_UNROLL
      for (int lane = 0; lane < kWidth; ++lane) block[lane].store_unaligned(corner + lane * step);
    }
  }
}

template <bool Slopes>
void edge_values(const SplineView& spline, const EdgeRun& run, int bins, double* integral,
                 double* density) {
  const std::ptrdiff_t stride = spline.stride;
  const int terms = spline.terms;
  for (int first = 0; first <= bins; first += kWidth) {
    const EdgeWeights weights(spline, run, first);
    for (int lane = 0; lane < (first < bins ? kWidth : 1); ++lane) {
      const double* rows = spline.coefficients + static_cast<int>(weights.cells[lane]) * stride;
      double *sums = integral + (first + lane) * stride, *rates = density + (first + lane) * stride;
      int r = 0;
      for (; r + 3 * kWidth < terms; r += 4 * kWidth)
        weights.apply<4, Slopes>(lane, rows + r, stride, sums + r, rates + r);
      if (r + 2 * kWidth < terms) {
        weights.apply<3, Slopes>(lane, rows + r, stride, sums + r, rates + r);
      } else if (r + kWidth < terms) {
        weights.apply<2, Slopes>(lane, rows + r, stride, sums + r, rates + r);
      } else if (r < terms) {
        weights.apply<1, Slopes>(lane, rows + r, stride, sums + r, rates + r);
      }
    }
  }
}

void spline_factors(const SplineView& spline, const EdgeRun& run, int parts, const FactorView& out,
                    double* scratch) {
  const int bins = (run.bins + kWidth - 1) / kWidth * kWidth;
  double *integral = scratch, *density = scratch + std::ptrdiff_t{bins + 1} * spline.stride;
  (parts > 1 ? edge_values<true> : edge_values<false>)(spline, run, bins, integral, density);
  const auto differences = out.bin_stride == 1 ? edge_differences<true> : edge_differences<false>;
  const std::ptrdiff_t step = out.bin_stride == 1 ? out.term_stride : out.bin_stride;
  differences(integral, spline, bins, -1, 0, out.value, step);
  if (parts > 1) differences(density, spline, bins, 1, 0, out.slope, step);
  if (parts > 3) differences(density, spline, bins, run.first, run.step, out.stretch, step);
}

}  // namespace
}  // namespace subrayleigh
