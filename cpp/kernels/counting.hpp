// Kernels that draw Poisson counts, and take their moments.
//
// A count is its law's quantile at one random number, so nothing is ever rejected or drawn again.
#pragma once

#include "kernels/sampling.hpp"

namespace subrayleigh {
namespace {

/// Below this mean the probabilities are added up one by one.
constexpr double kLargeMean = 10;

/// The chance of a higher count from a small mean is below 1e-18.
constexpr int kHighestSmallCount = 50;

struct Reciprocals {
  double of[kHighestSmallCount + 1] = {};
  constexpr Reciprocals() {
    for (int n = 1; n <= kHighestSmallCount; ++n) of[n] = 1.0 / n;
  }
};

XSIMD_INLINE Real small_count(Real mean, Real uniform) {
  static constexpr Reciprocals kReciprocals;
  const Real zero(0.0), one(1.0);
  Real count = zero;
  if (xsimd::all(uniform + mean < one)) return count;
  Real mass = exp_bounded(-mean), left = uniform - mass;
  for (int n = 1; n < kHighestSmallCount && xsimd::any(left >= zero); n += 2) {
    count += xsimd::select(left >= zero, one, zero);
    left -= mass *= mean * kReciprocals.of[n];
    count += xsimd::select(left >= zero, one, zero);
    left -= mass *= mean * kReciprocals.of[n + 1];
  }
  return count;
}

int poisson(LaneStates& states, const double* shares, double light, double background,
            double* counts, int size, Undecided* undecided) {
  const auto mean_at = [=](int i) { return light * load(shares + i) + background; };
  bool has_large[kMostCounts / kLanes];
  for (int group = 0; group < size / kLanes; ++group) has_large[group] = false;
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    Generator generator(states, lane);
    for (int i = lane; i < size; i += kLanes) {
      const Real mean = mean_at(i), uniform = one_to_two(generator.next()) - 1.0;
      const auto large = mean >= Real(kLargeMean);
      has_large[i / kLanes] |= xsimd::any(large);
      small_count(xsimd::select(large, Real(0.0), mean), uniform).store_unaligned(counts + i);
    }
    generator.store(states, lane);
  }

  int firsts[kMostCounts / kLanes + 1], groups = 0, listed = 0;
  for (int group = 0; group < size / kLanes; ++group) {
    firsts[groups] = group * kLanes;
    groups += has_large[group];
  }
  alignas(64) double normals[kMostCounts];
  draw(states, 0, 0, normals, (groups + 1) / 2 * 2 * kLanes);
  for (int k = 0; k < groups * kLanes; k += kWidth) {
    const int i = firsts[k / kLanes] + k % kLanes;
    const Real own = mean_at(i), mean = xsimd::max(own, Real(kLargeMean));
    const Real w = load(normals + k), z = w * w, root = xsimd::sqrt(mean), r = 1.0 / root;
    // The x at which the incomplete gamma function Q(x, mean) equals the normal law's distribution
    // function at w, as a series in 1 / root. The count is x rounded down.
    const Real whole = (mean + 0x1p52) - 0x1p52;
    const Real higher = xsimd::fma(r, series(z, -8.0 / 405, 7.0 / 810, 1.0 / 270),
                                   w * series(z, -1.0 / 36, -1.0 / 72));
    const Real x =
        xsimd::fma(root, w, mean - whole) + xsimd::fma(r, higher, series(z, 1.0 / 3, 1.0 / 6));
    const Real nearest = (x + kRounder) - kRounder;
    const Real count = whole + xsimd::select(x < nearest, nearest - 1.0, nearest);
    const auto large = own >= Real(kLargeMean);
    xsimd::select(large, count, load(counts + i)).store_unaligned(counts + i);
    // Where z is below the mean, the series errs by less than this. Above a mean of 1e9 that is
    // less than the rounding of x.
    const Real error = series(z * z * z, 0.025, 1.0 / 800) * (r * r * r);
    const auto open = large && mean < Real(1e9) && (xsimd::abs(x - nearest) < error || z >= mean);
    if (!xsimd::any(open)) continue;
    alignas(64) double means[kWidth];
    xsimd::select(open, mean, Real(0.0)).store_aligned(means);
    for (int j = 0; j < kWidth; ++j) {
      if (means[j] > 0) undecided[listed++] = {i + j, means[j], normals[k + j]};
    }
  }
  return listed;
}

BinMoments bin_moments(const double* counts, int size) {
  static constexpr double kCounting[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  alignas(64) double tail[kWidth];
  const int whole = size / kWidth * kWidth;
  for (int j = 0; j < kWidth; ++j) tail[j] = whole + j < size ? counts[whole + j] : 0;
  const auto each = [&](double centre, const auto& add) {
    Real x = load(kCounting) - centre;
    for (int i = 0; i < whole; i += kWidth, x += 1.0 * kWidth) add(load(counts + i), x);
    add(load(tail), x);
  };
  Real total(0.0), first(0.0), second(0.0), fourth(0.0);
  each(0, [&](Real n, Real x) {
    total += n;
    first += n * x;
  });
  const double count = xsimd::reduce_add(total), mean = xsimd::reduce_add(first) / count;
  each(mean, [&](Real n, Real x) {
    const Real term = n * (x * x);
    second += term;
    fourth += term * (x * x);
  });
  return {count, mean, xsimd::reduce_add(second) / count, xsimd::reduce_add(fourth) / count};
}

}  // namespace
}  // namespace subrayleigh
