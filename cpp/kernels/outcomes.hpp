// The kernel of the sum over a binary sorter's outcomes.
#pragma once

#include "kernels/batch.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The logarithm of the Poisson probability of k, given mean - k without rounding error.
XSIMD_INLINE Real log_poisson(Real k, double mean, Real excess) {
  const Real safe = xsimd::max(k, Real(1.0)), r = 1.0 / safe;
  const Real fit = xsimd::select(k > Real(0.0), k * log_deficit(mean * r, excess * r), Real(-mean));
  if (xsimd::all(k >= Real(16.0))) {
    return fit - 0.5 * log_positive(2 * kPi * k) -
           r * series(r * r, 1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680);
  }
  alignas(64) double rests[kWidth];
  k.store_aligned(rests);
  for (double& rest : rests) rest = stirling_rest(rest);
  return fit - load(rests);
}

OutcomeSums outcome_sum(double first, double stride, int count, double total, double mean,
                        const double* values) {
  static constexpr double kIndices[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  const double norm = stirling_rest(total);
  Real weights(0.0), weighted(0.0);
  for (int i = 0; i < count; i += kWidth) {
    const Real index = load(kIndices) + static_cast<double>(i);
    const Real k = xsimd::min(first + stride * index, Real(total));
    // A binomial is two Poisson counts, given their sum.
    const Real log_weight =
        log_poisson(k, mean, mean - k) + log_poisson(total - k, total - mean, k - mean) + norm;
    const Real weight = xsimd::select(index < Real(count),
                                      xsimd::exp(xsimd::max(log_weight, Real(-600.0))), Real(0.0));
    weights += weight;
    weighted += weight * load(values + i);
  }
  return {xsimd::reduce_add(weights), xsimd::reduce_add(weighted)};
}

}  // namespace
}  // namespace subrayleigh
