// Fisher's scoring for one Gaussian spot in each lane. No lane's bits depend on another's.
#pragma once

#include "kernels/factors.hpp"
#include "kernels/spot_views.hpp"

namespace subrayleigh {
namespace {

/// A plain spot takes three or four steps. One that takes more than this is no plain spot.
constexpr int kMostSpotSteps = 12;

/// A Gaussian's share in each pixel along one axis, and its derivatives in the place and the width.
struct SpotAxis {
  Real value[kLongestSpotSide], slope[kLongestSpotSide], stretch[kLongestSpotSide];

  void set(int pixels, double pitch, Real place, Real width) {
    const Real inverse = 1.0 / width, zero(0.0);
    Real last_tail = zero, last_side = zero, last_height = zero, last_moment = zero;
    for (int i = 0; i <= pixels; ++i) {
      const Real u = ((i - 0.5) * pitch - place) * inverse;
      const Real z = xsimd::min(xsimd::abs(u) * 0.70710678118654752, Real(17.0));
      const Real bell = exp_bounded(-z * z), beyond = 0.5 * scaled_erfc(z) * bell;
      const Real tail = xsimd::select(u >= zero, -beyond, beyond);
      const Real side = xsimd::select(u >= zero, Real(1.0), zero);
      const Real height = 0.39894228040143268 * inverse * bell, moment = height * u;
      if (i > 0) {
        value[i - 1] = (tail - last_tail) + (side - last_side);
        slope[i - 1] = last_height - height;
        stretch[i - 1] = last_moment - moment;
      }
      last_tail = tail, last_side = side, last_height = height, last_moment = moment;
    }
  }
};

class SpotScoring {
 public:
  SpotScoring(const SpotLanes& spots, int lane) : spots_(spots), lane_(lane) {}

  void run(double last_gain) {
    start();
    Real gain(1e300), variances[kSize];
    for (Real& variance : variances) variance = Real(0.0);
    for (int turn = 0; turn < kMostSpotSteps && xsimd::any(gain >= Real(last_gain)); ++turn) {
      const auto moving = gain >= Real(last_gain);
      expand();
      invert_factor();
      Real whitened[kSize], promised(0.0);
      for (int i = 0; i < kSize; ++i) {
        whitened[i] = Real(0.0);
        for (int j = 0; j <= i; ++j) whitened[i] += matrix_[i][j] * score_[j];
        promised += 0.5 * whitened[i] * whitened[i];
      }
      for (int k = 0; k < kSize; ++k) {
        Real step(0.0), variance(0.0);
        for (int i = k; i < kSize; ++i) {
          step += matrix_[i][k] * whitened[i];
          variance += matrix_[i][k] * matrix_[i][k];
        }
        at_[k] = xsimd::select(moving, at_[k] + limited(k, step), at_[k]);
        variances[k] = xsimd::select(moving, variance, variances[k]);
      }
      gain = xsimd::select(moving, promised, gain);
    }
    for (int k = 0; k < kSize; ++k) {
      put(at_[k], spots_.best, k);
      put(variances[k], spots_.variances, k);
    }
    put(gain, spots_.gain, 0);
    compare();
  }

 private:
  static constexpr int kSize = kSpotUnknowns;

  XSIMD_INLINE Real get(const double* from, int entry) const {
    return load(from + entry * kLanes + lane_);
  }
  XSIMD_INLINE void put(Real value, double* to, int entry) const {
    value.store_unaligned(to + entry * kLanes + lane_);
  }

  /// The sky is that of the rim, and the place is the centre of the squared excess.
  void start() {
    const int columns = spots_.columns, rows = spots_.rows;
    Real rim(0.0), rim_time(1e-300);
    for (int y = 0; y < rows; ++y) {
      for (int x = 0; x < columns; x += y == 0 || y == rows - 1 ? 1 : columns - 1) {
        rim += get(spots_.counts, y * columns + x) - get(spots_.noise, y * columns + x);
        rim_time += get(spots_.time, y * columns + x);
      }
    }
    const Real sky = spots_.precision[kSpotSky] > 0 ? Real(spots_.mean[kSpotSky])
                                                    : xsimd::max(rim, Real(1.0)) / rim_time;
    Real light(0.0), exposure(1e-300), mass(1e-300), sum_x(0.0), sum_y(0.0);
    for (int y = 0, i = 0; y < rows; ++y) {
      for (int x = 0; x < columns; ++x, ++i) {
        const Real excess =
            get(spots_.counts, i) - get(spots_.noise, i) - sky * get(spots_.time, i);
        const Real weight = excess * xsimd::max(excess, Real(0.0));
        light += excess;
        exposure = xsimd::max(exposure, get(spots_.exposure, i));
        mass += weight;
        sum_x += weight * (x * spots_.pitch);
        sum_y += weight * (y * spots_.pitch);
      }
    }
    at_[kSpotFlux] = xsimd::max(light, xsimd::sqrt(mass) + 1.0) / exposure;
    at_[kSpotX] = sum_x / mass;
    at_[kSpotY] = sum_y / mass;
    at_[kSpotWidth] = Real(spots_.mean[kSpotWidth]);
    at_[kSpotSky] = sky;
  }

  /// No rate falls to zero, and the spot stays like the one that was expanded.
  XSIMD_INLINE Real limited(int k, Real step) const {
    if (k == kSpotFlux || k == kSpotSky) return xsimd::max(step, -0.7 * at_[k]);
    const Real most = k == kSpotWidth ? 0.25 * at_[k] : at_[kSpotWidth];
    return xsimd::max(xsimd::min(step, most), -most);
  }

  void set_axes() {
    across_.set(spots_.columns, spots_.pitch, at_[kSpotX], at_[kSpotWidth]);
    down_.set(spots_.rows, spots_.pitch, at_[kSpotY], at_[kSpotWidth]);
  }

  /// The score, and the lower triangle of Fisher's matrix.
  void expand() {
    set_axes();
    Real sums[kSize][kSize + 1];
    for (int a = 0; a < kSize; ++a) {
      for (Real& sum : sums[a]) sum = Real(0.0);
      sums[a][a] = Real(spots_.precision[a]);
      sums[a][kSize] = spots_.precision[a] * (spots_.mean[a] - at_[a]);
    }
    const Real flux = at_[kSpotFlux], sky = at_[kSpotSky];
    for (int y = 0, i = 0; y < spots_.rows; ++y) {
      const Real own = down_.value[y], value = flux * own, slope = flux * down_.slope[y],
                 stretch = flux * down_.stretch[y];
      for (int x = 0; x < spots_.columns; ++x, ++i) {
        const Real exposure = get(spots_.exposure, i), lit = exposure * across_.value[x],
                   row = exposure * value;
        const Real jacobian[kSize] = {lit * own, row * across_.slope[x], lit * slope,
                                      row * across_.stretch[x] + lit * stretch,
                                      get(spots_.time, i)};
        const Real mean = lit * value + (sky * jacobian[kSpotSky] + get(spots_.noise, i));
        const Real inverse = 1.0 / xsimd::max(mean, Real(1e-200)),
                   excess = get(spots_.counts, i) - mean;
        SUBRAYLEIGH_UNROLL
        for (int a = 0; a < kSize; ++a) {
          const Real weighted = jacobian[a] * inverse;
          sums[a][kSize] = xsimd::fma(weighted, excess, sums[a][kSize]);
          SUBRAYLEIGH_UNROLL
          for (int b = 0; b <= a; ++b) sums[a][b] = xsimd::fma(weighted, jacobian[b], sums[a][b]);
        }
      }
    }
    for (int a = 0; a < kSize; ++a) {
      score_[a] = sums[a][kSize];
      for (int b = 0; b <= a; ++b) matrix_[a][b] = sums[a][b];
    }
  }

  /// Puts the inverse of its Cholesky factor in the matrix's place. A singular one gives NaN.
  void invert_factor() {
    Real lower[kSize][kSize];
    for (int i = 0; i < kSize; ++i) {
      Real pivot = matrix_[i][i];
      for (int j = 0; j < i; ++j) {
        Real rest = matrix_[i][j];
        for (int k = 0; k < j; ++k) rest -= lower[i][k] * lower[j][k];
        lower[i][j] = rest * matrix_[j][j];
        pivot -= lower[i][j] * lower[i][j];
      }
      matrix_[i][i] = 1.0 / xsimd::sqrt(pivot);
      for (int j = 0; j < i; ++j) {
        Real sum(0.0);
        for (int k = j; k < i; ++k) sum -= lower[i][k] * matrix_[k][j];
        matrix_[i][j] = sum * matrix_[i][i];
      }
    }
  }

  void compare() {
    set_axes();
    Real pearson(0.0), worst(0.0);
    for (int y = 0, i = 0; y < spots_.rows; ++y) {
      const Real row = at_[kSpotFlux] * down_.value[y];
      for (int x = 0; x < spots_.columns; ++x, ++i) {
        const Real mean =
            row * across_.value[x] * get(spots_.exposure, i) + at_[kSpotSky] * get(spots_.time, i);
        const Real variance = mean + get(spots_.noise, i),
                   excess = get(spots_.counts, i) - variance;
        put(mean, spots_.means, i);
        pearson += excess * excess / xsimd::max(variance, Real(1e-200));
        worst = xsimd::max(worst, excess * excess / (variance + 1.0));
      }
    }
    put(pearson, spots_.pearson, 0);
    put(worst, spots_.worst, 0);
  }

  const SpotLanes spots_;
  int lane_;
  SpotAxis across_, down_;
  Real at_[kSize], score_[kSize], matrix_[kSize][kSize];
};

void fit_spots(const SpotLanes& spots, double last_gain) {
  for (int lane = 0; lane < kLanes; lane += kWidth) SpotScoring(spots, lane).run(last_gain);
}

}  // namespace
}  // namespace subrayleigh
