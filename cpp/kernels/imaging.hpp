// The kernels that multiply out separable images, and that of a sorter in the plane.
#pragma once

#include "kernels/unroll.hpp"

namespace subrayleigh {
namespace {

/// Adds `Rows` rows, with the first `Parts` of the value and its three derivatives.
template <int Parts, int Rows>
void add_rows(const FactorView x, const FactorView y, int terms, const LayerView image, int row) {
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
        Real sum = image.fresh ? Real(0.0) : load(to);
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

/// One row of one layer, `Count` vectors of it, from the row's weights on each emitter's factors.
template <int Count, int Parts>
XSIMD_INLINE void add_stretch(const FactorView& x, int column, const double* weights, int emitters,
                              bool fresh, double* out) {
  Real sums[Count];
  SUBRAYLEIGH_UNROLL
  for (int n = 0; n < Count; ++n) sums[n] = fresh ? Real(0.0) : load(out + column + n * kWidth);
  for (int j = 0; j < emitters; ++j) {
    const double* factors[] = {x.value, x.slope, x.stretch};
    SUBRAYLEIGH_UNROLL
    for (int p = 0; p < Parts; ++p) {
      const Real weight(weights[(3 * j + p) * kLanes]);
      const double* factor = factors[p] + j * x.term_stride + column;
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < Count; ++n)
        sums[n] = xsimd::fma(load(factor + n * kWidth), weight, sums[n]);
    }
  }
  SUBRAYLEIGH_UNROLL
  for (int n = 0; n < Count; ++n) sums[n].store_unaligned(out + column + n * kWidth);
}

template <int Parts>
void add_outer_rows(const FactorView x, const FactorView y, int emitters, const LayerView image) {
  alignas(64) double weights[3 * kMostAtOnce * kLanes];
  for (int k = 0; k < image.layers; ++k) {
    for (int first = 0; first < image.rows; first += kWidth) {
      for (int j = 0; j < emitters; ++j) {
        const double* mix = image.weights + 4 * (j * image.layers + k);
        const std::ptrdiff_t at = j * y.term_stride + first;
        const Real value = load(y.value + at);
        const Real whole =
            value * mix[0] + load(y.slope + at) * mix[2] + load(y.stretch + at) * mix[3];
        whole.store_aligned(weights + 3 * j * kLanes);
        (value * mix[1]).store_aligned(weights + (3 * j + 1) * kLanes);
        (value * mix[3]).store_aligned(weights + (3 * j + 2) * kLanes);
      }
      for (int lane = 0; lane < kWidth && first + lane < image.rows; ++lane) {
        double* out = image.out + k * image.layer_stride + (first + lane) * image.row_stride;
        int column = 0;
        for (; column + 8 * kWidth <= image.columns; column += 8 * kWidth) {
          add_stretch<8, Parts>(x, column, weights + lane, emitters, image.fresh, out);
        }
        for (; column < image.columns; column += kLanes) {
          add_stretch<kLanes / kWidth, Parts>(x, column, weights + lane, emitters, image.fresh,
                                              out);
        }
      }
    }
  }
}

void add_outer(const FactorView& x, const FactorView& y, int emitters, int parts,
               const LayerView& image) {
  if (parts == 1) return add_outer_rows<1>(x, y, emitters, image);
  if (parts == 3) return add_outer_rows<2>(x, y, emitters, image);
  add_outer_rows<3>(x, y, emitters, image);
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
