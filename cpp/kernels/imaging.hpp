// The kernels of images that are sums of separable terms, and of sorters in the plane.
#pragma once

#include "kernels/batch.hpp"

namespace subrayleigh {
namespace {

XSIMD_INLINE Real edge_places(const EdgeRun& run, int first) {
  static constexpr double kCounting[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return xsimd::fma(load(kCounting) + static_cast<double>(first), Real(run.step), Real(run.first));
}

void gaussian_factor(const EdgeRun& run, double sigma, double weight, const FactorView& out,
                     double* scratch) {
  const int edges = padded(run.bins) + kLanes;
  double *tail = scratch, *side = tail + edges, *density = side + edges, *moment = density + edges;
  for (int i = 0; i <= padded(run.bins); i += kWidth) {
    const Real place = edge_places(run, i);
    // Held short of where a product of two factors would be subnormal.
    const Real z = xsimd::min(xsimd::abs(place) * (0.70710678118654752 / sigma), Real(17.0));
    const auto right = place >= Real(0.0);
    const Real beyond = (0.5 * weight) * xsimd::erfc(z);
    const Real height = xsimd::exp(-z * z) * (0.39894228040143268 * weight / (sigma * run.width));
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

/// Writes the integral and the density of every term at each edge.
XSIMD_INLINE void spline_edges(const SplineView& spline, const EdgeRun& run, double* integral,
                               double* density) {
  for (int first = 0; first <= run.bins; first += kWidth) {
    const Real place = xsimd::clip((edge_places(run, first) - spline.start) * spline.inverse_step,
                                   Real(0.0), Real(spline.cells));
    const Real cell = xsimd::min(((place - 0.5) + kRounder) - kRounder, Real(spline.cells - 1));
    const Real f = place - cell;
    alignas(64) double cells[kWidth], values[kSplineTaps][kWidth], slopes[kSplineTaps][kWidth];
    // The recurrence of Cox and de Boor, with its divisors left until the end.
    Real w[kSplineTaps];
    w[0] = Real(1.0);
    double factorial = 1;
    for (int degree = 1; degree < kSplineTaps; ++degree) {
      w[degree] = Real(0.0);
      if (degree == kSplineTaps - 1) {
        const double rate = spline.inverse_step / (run.width * factorial);
        for (int t = 0; t <= degree; ++t) {
          (((t ? w[t - 1] : Real(0.0)) - w[t]) * rate).store_aligned(slopes[t]);
        }
      }
      for (int t = degree; t > 0; --t) {
        w[t] = (f + static_cast<double>(degree - t)) * w[t - 1] + (t + 1.0 - f) * w[t];
      }
      w[0] *= 1.0 - f;
      factorial *= degree;
    }
    for (int t = 0; t < kSplineTaps; ++t) (w[t] * (1 / factorial)).store_aligned(values[t]);
    cell.store_aligned(cells);
    for (int lane = 0; lane < kWidth && first + lane <= run.bins; ++lane) {
      const std::ptrdiff_t terms = spline.terms, edge = (first + lane) * terms;
      const double* rows = spline.coefficients + static_cast<int>(cells[lane]) * terms;
      for (int r = 0; r < terms; r += 2 * kWidth) {
        const int s = r + kWidth < terms ? r + kWidth : r;
        Real a(0.0), b(0.0), da(0.0), db(0.0);
        for (int t = 0; t < kSplineTaps; ++t) {
          const Real value(values[t][lane]), slope(slopes[t][lane]);
          const Real left = load(rows + t * terms + r), right = load(rows + t * terms + s);
          a = xsimd::fma(left, value, a);
          b = xsimd::fma(right, value, b);
          da = xsimd::fma(left, slope, da);
          db = xsimd::fma(right, slope, db);
        }
        a.store_unaligned(integral + edge + r);
        b.store_unaligned(integral + edge + s);
        da.store_unaligned(density + edge + r);
        db.store_unaligned(density + edge + s);
      }
    }
  }
}

void spline_factors(const SplineView& spline, const EdgeRun& run, bool stretch,
                    const FactorView& out, double* scratch) {
  const std::ptrdiff_t terms = spline.terms;
  double *integral = scratch, *density = scratch + (run.bins + 1) * terms;
  spline_edges(spline, run, integral, density);
  // Row i of `from`, times a + b i, less row i + 1 likewise.
  const auto differences = [&](const double* from, double a, double b, double* to) {
    for (int i = 0; i < run.bins; i += kWidth) {
      for (int r = 0; r < terms; r += kWidth) {
        Real block[kWidth], left = load(from + i * terms + r) * (a + b * i);
        for (int lane = 0; lane < kWidth; ++lane) {
          const int edge = i + lane < run.bins ? i + lane + 1 : run.bins;
          const Real right = load(from + edge * terms + r) * (a + b * edge);
          block[lane] = left - right;
          left = right;
        }
        if (out.bin_stride == 1) xsimd::transpose(block, block + kWidth);
        double* corner = to + i * out.bin_stride + r * out.term_stride;
        const std::ptrdiff_t stride = out.bin_stride == 1 ? out.term_stride : out.bin_stride;
        for (int lane = 0; lane < kWidth; ++lane)
          block[lane].store_unaligned(corner + lane * stride);
      }
    }
  };
  differences(integral, -1, 0, out.value);
  differences(density, 1, 0, out.slope);
  if (stretch) differences(density, run.first, run.step, out.stretch);
}

#if defined(__GNUC__)
#define SUBRAYLEIGH_UNROLL _Pragma("GCC unroll 16")
#else
#define SUBRAYLEIGH_UNROLL
#endif

/// Adds `Rows` rows, with the first `Parts` of the value and its three derivatives.
template <int Parts, int Rows>
void add_rows(const FactorView& x, const FactorView& y, int terms, const LayerView& image,
              int row) {
  constexpr int kAcross = kWidth < kLanes ? 2 : 1, kTile = Rows * kAcross;
  for (int column = 0; column < image.columns; column += kAcross * kWidth) {
    Real sums[kTile][Parts];
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < kTile * Parts; ++n) sums[n / Parts][n % Parts] = Real(0.0);
    std::ptrdiff_t across = column, down = row * y.bin_stride;
    for (int r = 0; r < terms; ++r, across += x.term_stride, down += y.term_stride) {
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < kTile; ++n) {
        const std::ptrdiff_t i = across + n % kAcross * kWidth;
        const std::ptrdiff_t j = down + n / kAcross * y.bin_stride;
        const Real a = load(x.value + i), b(y.value[j]);
        sums[n][0] = xsimd::fma(a, b, sums[n][0]);
        if constexpr (Parts > 1) {
          sums[n][1] = xsimd::fma(load(x.slope + i), b, sums[n][1]);
          sums[n][2] = xsimd::fma(a, Real(y.slope[j]), sums[n][2]);
        }
        if constexpr (Parts > 3) {
          sums[n][3] += xsimd::fma(load(x.stretch + i), b, a * y.stretch[j]);
        }
      }
    }
    const std::ptrdiff_t row_stride = image.row_stride, layer_stride = image.layer_stride;
    double* out = image.out + row * row_stride + column;
    const double* weights = image.weights;
    for (int k = image.layers; k > 0; --k, out += layer_stride, weights += 4) {
      Real mix[Parts];
      SUBRAYLEIGH_UNROLL
      for (int p = 0; p < Parts; ++p) mix[p] = Real(weights[p]);
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < kTile; ++n) {
        double* to = out + n / kAcross * row_stride + n % kAcross * kWidth;
        Real sum = load(to);
        SUBRAYLEIGH_UNROLL
        for (int p = 0; p < Parts; ++p) sum = xsimd::fma(sums[n][p], mix[p], sum);
        sum.store_unaligned(to);
      }
    }
  }
}

template <int Parts, int Rows>
void add_all_rows(const FactorView& x, const FactorView& y, int terms, const LayerView& image) {
  int row = 0;
  for (; row + Rows <= image.rows; row += Rows) add_rows<Parts, Rows>(x, y, terms, image, row);
  for (; row < image.rows; ++row) add_rows<Parts, 1>(x, y, terms, image, row);
}

void add_separable(const FactorView& x, const FactorView& y, int terms, int parts,
                   const LayerView& image) {
  // As many rows at once as the registers hold.
  constexpr int kMore = kWidth < kLanes ? 1 : 2;
  if (parts == 1) return add_all_rows<1, 4 * kMore>(x, y, terms, image);
  if (parts == 3) return add_all_rows<3, 2 * kMore>(x, y, terms, image);
  add_all_rows<4, kMore>(x, y, terms, image);
}

void evaluate_patch(const double* coefficients, double x, double y, double* out) {
  using Quad = xsimd::make_sized_batch_t<double, (kWidth < 4 ? kWidth : 4)>;
  constexpr int kStep = static_cast<int>(Quad::size), kQuads = kPatchStride / kStep;
  static constexpr double kOrders[kPatchStride + 1] = {-1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
  double powers[kPatchStride + 2] = {0, 0, 1, x};
  SUBRAYLEIGH_UNROLL
  for (int k = 2; k < kPatchStride; ++k) powers[k + 2] = powers[k / 2 + 2] * powers[k - k / 2 + 2];
  Quad value[kQuads], slope[kQuads], bend[kQuads];
  SUBRAYLEIGH_UNROLL
  for (int i = 0; i < kQuads; ++i) value[i] = slope[i] = bend[i] = Quad(0.0);
  for (int row = kResponseTerms - 1; row >= 0; --row) {
    SUBRAYLEIGH_UNROLL
    for (int i = 0; i < kQuads; ++i) {
      const Quad terms = Quad::load_unaligned(coefficients + row * kPatchStride + i * kStep);
      bend[i] = bend[i] * y + slope[i];
      slope[i] = slope[i] * y + value[i];
      value[i] = value[i] * y + terms;
    }
  }
  Quad sums[6] = {0.0, 0.0, 0.0, 0.0, 0.0, 0.0};
  SUBRAYLEIGH_UNROLL
  for (int i = 0; i < kQuads; ++i) {
    const auto at = [i](const double* from) { return Quad::load_unaligned(from + i * kStep); };
    const Quad power = at(powers + 2), first = at(powers + 1) * at(kOrders + 1);
    sums[0] += value[i] * power;
    sums[1] += value[i] * first;
    sums[2] += slope[i] * power;
    sums[3] += value[i] * (at(powers) * at(kOrders + 1) * at(kOrders));
    sums[4] += slope[i] * first;
    sums[5] += 2.0 * bend[i] * power;
  }
  SUBRAYLEIGH_UNROLL
  for (int n = 0; n < 6; ++n) out[n] = xsimd::reduce_add(sums[n]);
}

}  // namespace
}  // namespace subrayleigh
