// Kernels of the camera's likelihood over any number of parameters.
#pragma once

#include "kernels/deviance.hpp"

namespace subrayleigh {
namespace {

BinSums weigh_bins(const CountsView& view, const double* shares, double flux, double background,
                   double floor, const BinWeights& weights) {
  const CountsView grid = view;
  const BinWeights out = weights;
  const Real zero(0.0);
  Real score_t = zero, t_t = zero;
  double value = 0;
  alignas(64) double means[kBinBlock];
  for (int first = 0; first < grid.size; first += kBinBlock) {
    const int size = grid.size - first < kBinBlock ? grid.size - first : kBinBlock;
    for (int k = 0, i = first; k < size; k += kWidth, i += kWidth) {
      const Real exposure = load(grid.exposure + i), n = load(grid.counts + i);
      const Real t = load(grid.time + i), share = load(shares + i);
      const Real lit = xsimd::select(share > Real(floor), exposure, zero);
      const Real light = flux * exposure * xsimd::max(share, Real(floor));
      const Real mean = xsimd::max(light + (background * t + load(grid.noise + i)), Real(1e-250));
      const Real inverse = 1.0 / mean, excess = (n - mean) * inverse, u = lit * inverse;
      mean.store_aligned(means + k);
      score_t += excess * t;
      t_t += t * inverse * t;
      (excess * lit).store_unaligned(out.residual + i);
      (u * lit).store_unaligned(out.weight + i);
      (u * t).store_unaligned(out.shared + i);
    }
    value += fit_of_means(grid, first, means, size);
  }
  return {value, xsimd::reduce_add(score_t), xsimd::reduce_add(t_t)};
}

/// The most products that one pass over the bins takes, for which the registers suffice.
constexpr int kProductsAtOnce = 8;

/// One layer against `count` others, which is at most `Count`.
template <int Count = kProductsAtOnce>
LayerSums sum_layer_with(const BinWeights& bins, const double* exposure, const double* layer,
                         const double* others, int count, std::ptrdiff_t size, double* out) {
  if constexpr (Count > 1) {
    if (count < Count)
      return sum_layer_with<Count - 1>(bins, exposure, layer, others, count, size, out);
  }
  Real score(0.0), shared(0.0), total(0.0), products[Count];
  SUBRAYLEIGH_UNROLL
  for (int k = 0; k < Count; ++k) products[k] = Real(0.0);
  for (int i = 0; i < size; i += kWidth) {
    const Real own = load(layer + i), weighted = own * load(bins.weight + i);
    score = xsimd::fma(own, load(bins.residual + i), score);
    shared = xsimd::fma(own, load(bins.shared + i), shared);
    total = xsimd::fma(own, load(exposure + i), total);
    SUBRAYLEIGH_UNROLL
    for (int k = 0; k < Count; ++k) {
      products[k] = xsimd::fma(weighted, load(others + k * size + i), products[k]);
    }
  }
  for (int k = 0; k < Count; ++k) out[k] = xsimd::reduce_add(products[k]);
  return {xsimd::reduce_add(score), xsimd::reduce_add(shared), xsimd::reduce_add(total)};
}

LayerSums sum_layer(const BinWeights& bins, const double* exposure, const double* layers, int own,
                    int size, double* products) {
  const auto layer = [=](std::ptrdiff_t k) { return layers + k * size; };
  LayerSums sums{};
  for (int first = 0; first <= own; first += kProductsAtOnce) {
    sums = sum_layer_with(bins, exposure, layer(own), layer(first), own + 1 - first, size,
                          products + first);
  }
  return sums;
}

void sum_pairs(const double* weights, const double* layers, int count, int size, double* products) {
  // A tile's sums fill the registers, and a block of its rows stays in the nearest cache.
  constexpr int kRows = 3, kColumns = 3, kBlock = 512;
  for (int i = 0; i < count * count; ++i) products[i] = 0;
  for (int first = 0; first < size; first += kBlock) {
    const int bins = size - first < kBlock ? size - first : kBlock;
    const auto layer = [=](std::ptrdiff_t k) {
      return layers + (k < count ? k : count - 1) * size + first;
    };
    for (int row = 0; row < count; row += kRows) {
      alignas(64) double weighted[kRows][kBlock];
      for (int r = 0; r < kRows; ++r) {
        for (int i = 0; i < bins; i += kWidth)
          (load(layer(row + r) + i) * load(weights + first + i)).store_aligned(weighted[r] + i);
      }
      for (int column = 0; column < row + kRows && column < count; column += kColumns) {
        const double* others[kColumns] = {layer(column), layer(column + 1), layer(column + 2)};
        Real sums[kRows * kColumns];
        SUBRAYLEIGH_UNROLL
        for (int n = 0; n < kRows * kColumns; ++n) sums[n] = Real(0.0);
        for (int i = 0; i < bins; i += kWidth) {
          Real own[kRows], other[kColumns];
          SUBRAYLEIGH_UNROLL
          for (int r = 0; r < kRows; ++r) own[r] = load(weighted[r] + i);
          SUBRAYLEIGH_UNROLL
          for (int c = 0; c < kColumns; ++c) other[c] = load(others[c] + i);
          SUBRAYLEIGH_UNROLL
          for (int n = 0; n < kRows * kColumns; ++n)
            sums[n] = xsimd::fma(own[n / kColumns], other[n % kColumns], sums[n]);
        }
        SUBRAYLEIGH_UNROLL
        for (int n = 0; n < kRows * kColumns; ++n) {
          const int r = row + n / kColumns, c = column + n % kColumns;
          if (r < count && c <= r) products[r * count + c] += xsimd::reduce_add(sums[n]);
        }
      }
    }
  }
}

}  // namespace
}  // namespace subrayleigh
