// Kernels of the sorter's likelihood on a line.
#pragma once

#include "kernels/unroll.hpp"

namespace subrayleigh {
namespace {

XSIMD_INLINE Real cell_polynomial(const double* c, Real x) {
  static_assert(kResponseTerms == 11);
  const Real z = x * x;
  return xsimd::fma(series(z, c[1], c[3], c[5], c[7], c[9]), x,
                    series(z, c[0], c[2], c[4], c[6], c[8], c[10]));
}

/// The channels from `first` on, of `Count` vectors of nodes. Those of one channel are `stride`
/// from those of the next.
template <int Count>
XSIMD_INLINE void respond_at(int first, const ResponseView& response, const EmitterView& emitters,
                             const double* centroid, const double* theta, double axis, int stride,
                             double* out) {
  const Real limit(response.half_cells), zero(0.0);
  const int channels = response.channels;
  Real middle[Count], size[Count];
  SUBRAYLEIGH_UNROLL
  for (int n = 0; n < Count; ++n) {
    middle[n] = (load(centroid + n * kWidth) - axis) * response.inverse_cell;
    size[n] = load(theta + n * kWidth) * response.inverse_cell;
  }
  for (int j = 0; j < emitters.size; ++j) {
    Real place[Count], left[Count];
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < Count; ++n) {
      place[n] = xsimd::fma(size[n], Real(emitters.positions[j]), middle[n]);
      place[n] = xsimd::min(xsimd::max(place[n], -limit), limit);
      left[n] = Real(emitters.weights[j]);
    }
    // Neighbouring nodes nearly always share a cell, so a masked pass for each beats a gather.
    double cell = (place[0].get(0) + kRounder) - kRounder;
    for (bool fresh = j == 0;; fresh = false) {
      Real x[Count], weight[Count], next(-1e9);
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < Count; ++n) {
        x[n] = place[n] - cell;
        const auto away = xsimd::abs(x[n]) > Real(0.5);
        weight[n] = xsimd::select(away, zero, left[n]);
        left[n] -= weight[n];
        next = xsimd::max(next, xsimd::select(left[n] != zero, place[n], Real(-1e9)));
      }
      const double* c = response.coefficients +
                        (static_cast<std::ptrdiff_t>(cell) * channels + first) * kResponseTerms;
      for (int channel = first; channel < channels; ++channel, c += kResponseTerms) {
        double* to = out + channel * stride;
        Real sums[Count];
        SUBRAYLEIGH_UNROLL
        for (int n = 0; n < Count; ++n) {
          sums[n] =
              xsimd::fma(cell_polynomial(c, x[n]), weight[n], fresh ? zero : load(to + n * kWidth));
        }
        SUBRAYLEIGH_UNROLL
        for (int n = 0; n < Count; ++n) sums[n].store_unaligned(to + n * kWidth);
      }
      if (!xsimd::any(next > Real(-1e9))) break;
      cell = (xsimd::reduce_max(next) + kRounder) - kRounder;
    }
  }
}

void respond_from(int first, const ResponseView view, const EmitterView emitters,
                  const double* centroid, const double* theta, double axis, int count,
                  double* out) {
  for (int i = 0; i < count; i += kLanes) {
    respond_at<kLanes / kWidth>(first, view, emitters, centroid + i, theta + i, axis, count,
                                out + i);
  }
}

/// Both channels of a binary sorter. False if an emitter may be out of the polynomial's range.
bool respond_near(const ResponseView view, const EmitterView emitters, const double* centroid,
                  const double* theta, double axis, int count, double* out) {
  constexpr int kCount = kLanes / kWidth;
  const double inverse = 1 / view.range;
  for (int i = 0; i < count; i += kLanes) {
    Real sums[kCount], furthest(0.0);
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < kCount; ++n) sums[n] = Real(view.floor);
    for (int j = 0; j < emitters.size; ++j) {
      SUBRAYLEIGH_UNROLL
      for (int n = 0; n < kCount; ++n) {
        const int at = i + n * kWidth;
        const Real d =
            xsimd::fma(load(theta + at), Real(emitters.positions[j]), load(centroid + at) - axis);
        const Real u = d * d;
        furthest = xsimd::max(furthest, u);
        sums[n] += u * emitters.weights[j] * cell_polynomial(view.even, u * inverse - 0.5);
      }
      if (xsimd::any(furthest > Real(view.range))) return false;
    }
    SUBRAYLEIGH_UNROLL
    for (int n = 0; n < kCount; ++n) {
      (view.total - sums[n]).store_unaligned(out + i + n * kWidth);
      sums[n].store_unaligned(out + count + i + n * kWidth);
    }
  }
  return true;
}

void respond(const ResponseView& view, const EmitterView& emitters, const double* centroid,
             const double* theta, double axis, int count, double* out) {
  if (view.range > 0 && respond_near(view, emitters, centroid, theta, axis, count, out)) return;
  if (view.total > 0) {
    // The bright channel is what the other leaves, as long as that keeps its digits.
    respond_from(1, view, emitters, centroid, theta, axis, count, out);
    Real least(view.total);
    for (int i = 0; i < count; i += kWidth) {
      const Real rest = view.total - load(out + count + i);
      rest.store_unaligned(out + i);
      least = xsimd::min(least, rest);
    }
    if (xsimd::all(least > Real(1e-3 * view.total))) return;
  }
  respond_from(0, view, emitters, centroid, theta, axis, count, out);
}

/// Two counts without dark ones. The fitted flux makes their means add up to their total.
void binomial_likelihood(const CountRow* rows, const double* probabilities, int count,
                         double* out) {
  const int major = rows[1].count > rows[0].count;
  const CountRow many = rows[major], few = rows[1 - major];
  const double total = many.count + few.count;
  if (!(many.count > 1e-100)) return;
  const double per_many = 1 / many.count, per_few = few.count > 1e-100 ? 1 / few.count : 0;
  const double *of_many = probabilities + major * count,
               *of_few = probabilities + (1 - major) * count;
  for (int i = 0; i < count; i += kWidth) {
    const Real a = many.time * xsimd::max(load(of_many + i), Real(1e-30));
    const Real b = few.time * xsimd::max(load(of_few + i), Real(1e-30));
    const Real flux = total / (a + b), excess = flux * b - few.count;
    Real value = many.count * log_deficit(flux * a * per_many, -excess * per_many);
    if (few.count > 1e4) {
      value += few.count * log_deficit(flux * b * per_few, excess * per_few);
    } else if (per_few > 0) {
      // So few counts leave digits to spare, and a branch that is hard to foresee costs more.
      value += few.count * log_positive(flux * (b * per_few)) - excess;
    } else {
      value -= excess;
    }
    add_to(out + i, value);
  }
}

void count_likelihood(const CountRow* rows, int row_count, const double* probabilities, int count,
                      double* out) {
  double counts = 0, dark = 0;
  for (int r = 0; r < row_count; ++r) {
    counts += rows[r].count;
    dark += rows[r].dark;
  }
  if (dark == 0 && row_count == 2) return binomial_likelihood(rows, probabilities, count, out);
  const double light = counts - dark > 1e-3 * counts ? counts - dark : 1e-3 * counts + 1e-100;
  for (int i = 0; i < count; i += kWidth) {
    const auto share = [&](int r) {
      return rows[r].time * xsimd::max(load(probabilities + r * count + i), Real(1e-30));
    };
    Real shares(0.0);
    for (int r = 0; r < row_count; ++r) shares += share(r);
    // Exact without dark counts; with them, the start of a few Newton steps.
    Real flux = light / shares;
    for (int step = 0; dark > 0 && step < 4; ++step) {
      Real score(0.0), information(1e-200);
      for (int r = 0; r < row_count; ++r) {
        const Real s = share(r), mean = flux * s + rows[r].dark, u = s / mean;
        score += (rows[r].count - mean) * u;
        information += (rows[r].count + 1e-3 * mean) * u * u;
      }
      const Real move = xsimd::max(score / information, -0.8 * flux);
      flux += move;
      if (xsimd::all(move * score < Real(1e-4))) break;
    }
    Real value(0.0);
    for (int r = 0; r < row_count; ++r) {
      const double k = rows[r].count;
      const Real mean = flux * share(r) + rows[r].dark;
      if (k > 1e-100) {
        value += k * log_deficit(mean * (1 / k), (mean - k) * (1 / k));
      } else {
        value -= mean;
      }
    }
    add_to(out + i, value);
  }
}

}  // namespace
}  // namespace subrayleigh
