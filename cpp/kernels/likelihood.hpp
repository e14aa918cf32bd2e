// Kernels of the camera's and the sorter's likelihoods.
#pragma once

#include "kernels/batch.hpp"

namespace subrayleigh {
namespace {

void blur(const double* table, std::ptrdiff_t stride, double phase, double weight,
          double inverse_cell, const ImageView& image, int count) {
  const Real f(phase), w0(weight), w1(weight * inverse_cell);
  const Real w2(2 * weight * inverse_cell * inverse_cell);
  double *values = image.value, *slopes = image.slope, *curvatures = image.curvature;
  for (int i = 0; i < count; i += kWidth) {
    Real curvature = load(table + (kImageTerms - 1) * stride + i);
    Real slope = curvature;
    Real value = xsimd::fma(curvature, f, load(table + (kImageTerms - 2) * stride + i));
    for (int k = kImageTerms - 3; k >= 0; --k) {
      if (k < kImageTerms - 3) curvature = xsimd::fma(curvature, f, slope);
      slope = xsimd::fma(slope, f, value);
      value = xsimd::fma(value, f, load(table + k * stride + i));
    }
    xsimd::fma(value, w0, load(values + i)).store_unaligned(values + i);
    xsimd::fma(slope, w1, load(slopes + i)).store_unaligned(slopes + i);
    xsimd::fma(curvature, w2, load(curvatures + i)).store_unaligned(curvatures + i);
  }
}

void blur_layers(const double* table, std::ptrdiff_t stride, double phase, const double* weights,
                 int layers, double* out, int size, int count) {
  const Real f(phase);
  for (int i = 0; i < count; i += kWidth) {
    Real slope = load(table + (kImageTerms - 1) * stride + i);
    Real value = xsimd::fma(slope, f, load(table + (kImageTerms - 2) * stride + i));
    for (int k = kImageTerms - 3; k >= 0; --k) {
      slope = xsimd::fma(slope, f, value);
      value = xsimd::fma(value, f, load(table + k * stride + i));
    }
    for (int k = 0; k < layers; ++k) {
      add_to(out + k * size + i, value * weights[2 * k] + slope * weights[2 * k + 1]);
    }
  }
}

void camera_sums(const StripView& strip, const ImageView& image, double flux, double background,
                 double floor, CameraSums& sums) {
  const Real zero(0.0);
  Real value = zero, sum_s = zero, sum_s1 = zero, sum_s2 = zero, observed = zero;
  Real score_s = zero, score_s1 = zero, score_s2 = zero, score_t = zero;
  Real s_s = zero, s_s1 = zero, s1_s1 = zero, t_t = zero, t_s = zero, t_s1 = zero;
  for (int i = 0; i < strip.size; i += kWidth) {
    const Real exposure = load(strip.exposure + i), n = load(strip.counts + i);
    const Real t = load(strip.time + i), share = load(image.value + i);
    const Real lit = xsimd::select(share > Real(floor), exposure, zero);
    const Real s = exposure * xsimd::max(share, Real(floor));
    const Real s1 = lit * load(image.slope + i), s2 = lit * load(image.curvature + i);
    const Real mean = xsimd::max(flux * s + (background * t + load(strip.noise + i)), Real(1e-250));
    const Real inverse = 1.0 / mean, ratio = mean * load(strip.inverse_reference + i);
    // In this form each term is of order one at a good fit, however large the counts.
    value += n * log_positive(ratio) - load(strip.reference + i) * (ratio - 1.0);
    const Real excess = (n - mean) * inverse, u = s * inverse, u1 = s1 * inverse;
    sum_s += s;
    sum_s1 += s1;
    sum_s2 += s2;
    score_s += excess * s;
    score_s1 += excess * s1;
    score_s2 += excess * s2;
    score_t += excess * t;
    observed += n * u1 * u1;
    s_s += u * s;
    s_s1 += u * s1;
    s1_s1 += u1 * s1;
    t_t += t * inverse * t;
    t_s += t * u;
    t_s1 += t * u1;
  }
  sums.value += xsimd::reduce_add(value);
  sums.s += xsimd::reduce_add(sum_s);
  sums.s1 += xsimd::reduce_add(sum_s1);
  sums.s2 += xsimd::reduce_add(sum_s2);
  sums.score_s += xsimd::reduce_add(score_s);
  sums.score_s1 += xsimd::reduce_add(score_s1);
  sums.score_s2 += xsimd::reduce_add(score_s2);
  sums.score_t += xsimd::reduce_add(score_t);
  sums.observed += xsimd::reduce_add(observed);
  sums.s_s += xsimd::reduce_add(s_s);
  sums.s_s1 += xsimd::reduce_add(s_s1);
  sums.s1_s1 += xsimd::reduce_add(s1_s1);
  sums.t_t += xsimd::reduce_add(t_t);
  sums.t_s += xsimd::reduce_add(t_s);
  sums.t_s1 += xsimd::reduce_add(t_s1);
}

XSIMD_INLINE void add_cell(const ResponseView& response, double cell, Real x, Real weight,
                           int first, int stride, double* out) {
  static_assert(kResponseTerms == 11);
  const int channels = response.channels;
  const double* c = response.coefficients +
                    (static_cast<std::ptrdiff_t>(cell) * channels + first) * kResponseTerms;
  const Real z = x * x;
  out += first * stride;
  for (int channel = first; channel < channels; ++channel, c += kResponseTerms, out += stride) {
    const Real even = series(z, c[0], c[2], c[4], c[6], c[8], c[10]);
    const Real odd = series(z, c[1], c[3], c[5], c[7], c[9]);
    xsimd::fma(xsimd::fma(odd, x, even), weight, load(out)).store_unaligned(out);
  }
}

/// For the channels from `first` on.
void respond_from(int first, const ResponseView& view, const EmitterView& emitters,
                  const double* centroid, const double* theta, double axis, int count,
                  double* out) {
  const ResponseView response = view;
  const Real limit(response.half_cells), zero(0.0);
  for (int i = 0; i < count * response.channels; i += kWidth) zero.store_unaligned(out + i);
  for (int j = 0; j < emitters.size; ++j) {
    const Real position(emitters.positions[j]), weight(emitters.weights[j]);
    for (int i = 0; i < count; i += kWidth) {
      const Real offset = xsimd::fma(load(theta + i), position, load(centroid + i) - axis);
      const Real place = xsimd::min(xsimd::max(offset * response.inverse_cell, -limit), limit);
      const Real cell = (place + kRounder) - kRounder, x = place - cell;
      alignas(64) double cells[kWidth];
      cell.store_aligned(cells);
      if (xsimd::all(cell == Real(cells[0]))) {
        add_cell(response, cells[0], x, weight, first, count, out + i);
        continue;
      }
      // Neighbouring nodes nearly always share a cell, so a masked pass for each beats a gather.
      Real left = weight;
      for (int lane = 0; lane < kWidth; ++lane) {
        if (lane > 0 && cells[lane] == cells[lane - 1]) continue;
        const auto here = cell == Real(cells[lane]);
        add_cell(response, cells[lane], x, xsimd::select(here, left, zero), first, count, out + i);
        left = xsimd::select(here, zero, left);
      }
    }
  }
}

void respond(const ResponseView& view, const EmitterView& emitters, const double* centroid,
             const double* theta, double axis, int count, double* out) {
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

void count_likelihood(const CountRow* rows, int row_count, const double* probabilities, int count,
                      double* out) {
  double counts = 0, dark = 0;
  for (int r = 0; r < row_count; ++r) {
    counts += rows[r].count;
    dark += rows[r].dark;
  }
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

void exponentiate(const double* x, double shift, int count, double* out) {
  for (int i = 0; i < count; i += kWidth) {
    xsimd::exp(xsimd::max(load(x + i) - shift, Real(-300.0))).store_unaligned(out + i);
  }
}

}  // namespace
}  // namespace subrayleigh
