// What the kernels of separable images and of sorters in the plane take.
#pragma once

#include <cstddef>

namespace subrayleigh {

/// The coefficients that act at one place in a `SplineView`.
inline constexpr int kSplineTaps = 8;

/// The most emitters that `add_outer` takes.
inline constexpr int kMostAtOnce = 8;

/// A sorter's polynomial in the plane has kResponseTerms rows, each padded to this.
inline constexpr int kPatchStride = 12;

/// The edges of a run of bins along one axis, measured from an emitter in units of `width`.
struct EdgeRun {
  double first, step;
  int bins;
  double width;
};

/// The factors of a separable image along one axis, integrated over each bin, with their
/// derivatives in the emitter's place and in the width.
struct FactorView {
  double *value, *slope, *stretch;
  std::ptrdiff_t term_stride, bin_stride;
};

/// The integrals of several factors from the left, as splines. Cell i starts at start + i * step,
/// and rows i to i + kSplineTaps - 1 act in it.
struct SplineView {
  const double* coefficients;
  int cells, terms;
  int stride;  ///< The length of a row, a multiple of kLanes.
  double start, inverse_step;
};

/// Part of several images, and what each takes of an emitter: four weights, as in a `Mix`.
struct LayerView {
  double* out;
  std::ptrdiff_t row_stride, layer_stride;
  int rows, columns, layers;  ///< The columns are a multiple of kLanes.
  const double* weights;
  bool fresh;  ///< To be overwritten, and not added to.
};

}  // namespace subrayleigh
