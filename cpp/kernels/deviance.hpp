// The logarithms of a camera's likelihood, which are most of its cost.
#pragma once

#include "kernels/unroll.hpp"

namespace subrayleigh {
namespace {

/// The bins that a kernel takes through several passes, while they stay in the nearest cache.
constexpr int kBinBlock = 256;

/// The Poisson log-likelihood of at most kBinBlock bins from `first` on, up to a constant.
XSIMD_INLINE double fit_of_means(const CountsView& grid, int first, const double* means, int size) {
  alignas(64) double fractions[kBinBlock], rests[kBinBlock];
  for (int k = 0, i = first; k < size; k += kWidth, i += kWidth) {
    // In this form each term is of order one at a good fit, however large the counts.
    const Real ratio = load(means + k) * load(grid.inverse_reference + i);
    const Logarithm log(ratio);
    log.s.store_aligned(fractions + k);
    (load(grid.counts + i) * log.whole - load(grid.reference + i) * (ratio - 1.0))
        .store_aligned(rests + k);
  }
  Real sum(0.0);
  for (int k = 0, i = first; k < size; k += kWidth, i += kWidth) {
    sum += xsimd::fma(load(grid.counts + i), twice_atanh(load(fractions + k)), load(rests + k));
  }
  return xsimd::reduce_add(sum);
}

}  // namespace
}  // namespace subrayleigh
