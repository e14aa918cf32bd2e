// Kernels of the camera's likelihood on a line.
#pragma once

#include "kernels/deviance.hpp"

namespace subrayleigh {
namespace {

template <int Count, bool Fresh, int Layers>
void blur_emitters(const TableRun* runs, std::ptrdiff_t stride, double inverse_cell,
                   const ImageView image, int count) {
  const double* tables[Count];
  Real phases[Count], weights[Count];
  SUBRAYLEIGH_UNROLL
  for (int j = 0; j < Count; ++j) {
    tables[j] = runs[j].table;
    phases[j] = Real(runs[j].phase);
    weights[j] = Real(runs[j].weight);
  }
  const Real scales[] = {Real(1.0), Real(inverse_cell), Real(2 * inverse_cell * inverse_cell)};
  double* const outs[] = {image.value, image.slope, image.curvature};
  for (int i = 0; i < count; i += kWidth) {
    Real parts[Count][3];
    SUBRAYLEIGH_UNROLL
    for (int k = kImageTerms - 1; k >= 0; --k) {
      SUBRAYLEIGH_UNROLL
      for (int j = 0; j < Count; ++j) {
        SUBRAYLEIGH_UNROLL
        for (int d = Layers - 1; d >= 0; --d) {
          if (k + d >= kImageTerms) continue;
          const Real term = d ? parts[j][d ? d - 1 : 0] : load(tables[j] + k * stride + i);
          parts[j][d] = k + d == kImageTerms - 1 ? term : xsimd::fma(parts[j][d], phases[j], term);
        }
      }
    }
    SUBRAYLEIGH_UNROLL
    for (int d = 0; d < Layers; ++d) {
      Real sum = parts[0][d] * weights[0];
      if constexpr (Count > 1) sum = xsimd::fma(parts[1][d], weights[1], sum);
      if (d > 0) sum *= scales[d];
      (Fresh ? sum : sum + load(outs[d] + i)).store_unaligned(outs[d] + i);
    }
  }
}

template <int Layers>
auto blur_kernel(int emitters, bool fresh) {
  if (emitters == 1)
    return fresh ? blur_emitters<1, true, Layers> : blur_emitters<1, false, Layers>;
  return fresh ? blur_emitters<2, true, Layers> : blur_emitters<2, false, Layers>;
}

void blur(const TableRun* runs, int emitters, std::ptrdiff_t stride, double inverse_cell,
          bool fresh, const ImageView& image, int count) {
  const auto kernel =
      image.slope ? blur_kernel<3>(emitters, fresh) : blur_kernel<1>(emitters, fresh);
  kernel(runs, stride, inverse_cell, image, count);
}

void blur_layers(const double* table, std::ptrdiff_t stride, double phase, const double* weights,
                 int layers, double* out, int size, int count) {
  const Real f(phase);
  if (layers == 1 && weights[1] == 0) {
    const Real weight(weights[0]);
    for (int i = 0; i < count; i += kWidth) {
      Real value = load(table + (kImageTerms - 1) * stride + i);
      SUBRAYLEIGH_UNROLL
      for (int k = kImageTerms - 2; k >= 0; --k) {
        value = xsimd::fma(value, f, load(table + k * stride + i));
      }
      add_to(out + i, value * weight);
    }
    return;
  }
  for (int i = 0; i < count; i += kWidth) {
    Real slope = load(table + (kImageTerms - 1) * stride + i);
    Real value = xsimd::fma(slope, f, load(table + (kImageTerms - 2) * stride + i));
    SUBRAYLEIGH_UNROLL
    for (int k = kImageTerms - 3; k >= 0; --k) {
      slope = xsimd::fma(slope, f, value);
      value = xsimd::fma(value, f, load(table + k * stride + i));
    }
    for (int k = 0; k < layers; ++k) {
      add_to(out + k * size + i, value * weights[2 * k] + slope * weights[2 * k + 1]);
    }
  }
}

/// Short passes over a block of bins, since a long one waits on its divisions. Without `Noisy`
/// all the light is the object's, and without `Fitted` nothing is asked about the background.
template <bool Noisy, bool Fitted>
void sum_bins(const CountsView grid, const ImageView image, double flux, double background,
              double floor, CameraSums& sums) {
  const Real zero(0.0);
  alignas(64) double means[kBinBlock], inverses[kBinBlock];
  for (int first = 0; first < grid.size; first += kBinBlock) {
    const int size = grid.size - first < kBinBlock ? grid.size - first : kBinBlock;
    Real sum_s = zero, s_s = zero, score_s = zero;
    for (int k = 0, i = first; k < size; k += kWidth, i += kWidth) {
      const Real exposure = load(grid.exposure + i), share = load(image.value + i);
      const Real s = exposure * xsimd::max(share, Real(floor));

      Real rest = load(grid.noise + i);
      if constexpr (Noisy) rest += background * load(grid.time + i);
      const Real mean = xsimd::max(flux * s + rest, Real(1e-250)), inverse = 1.0 / mean;
      mean.store_aligned(means + k);
      inverse.store_aligned(inverses + k);

      sum_s += s;

      if constexpr (Noisy) {
        s_s += s * inverse * s;
        score_s += s * inverse * (load(grid.counts + i) - mean);
      } else {
        score_s += load(grid.counts + i) - mean;
      }
    }
    const double total = xsimd::reduce_add(sum_s);
    sums.s += total;

    sums.score_s += xsimd::reduce_add(score_s) / (Noisy ? 1 : flux);
    sums.s_s += Noisy ? xsimd::reduce_add(s_s) : total / flux;
    sums.value += fit_of_means(grid, first, means, size);
    if (!image.slope) continue;

    Real sum_s1 = zero, sum_s2 = zero, score_s1 = zero, score_s2 = zero, observed = zero;
    Real s_s1 = zero, s1_s1 = zero, score_t = zero, t_t = zero, t_s = zero, t_s1 = zero;
    for (int k = 0, i = first; k < size; k += kWidth, i += kWidth) {
      const Real exposure = load(grid.exposure + i), share = load(image.value + i);
      const Real n = load(grid.counts + i), inverse = load(inverses + k);
      const Real lit = xsimd::select(share > Real(floor), exposure, zero);
      const Real s1 = lit * load(image.slope + i), s2 = lit * load(image.curvature + i);
      const Real excess = (n - load(means + k)) * inverse, u1 = s1 * inverse;
      sum_s1 += s1;
      sum_s2 += s2;
      score_s1 += excess * s1;
      score_s2 += excess * s2;
      observed += n * u1 * u1;
      s1_s1 += u1 * s1;
      if constexpr (Noisy) s_s1 += u1 * exposure * share;
      if constexpr (Fitted) {
        const Real t = load(grid.time + i), u = t * inverse;
        score_t += excess * t;
        t_t += u * t;
        t_s += u * exposure * xsimd::max(share, Real(floor));
        t_s1 += t * u1;
      }
    }
    const double total_slope = xsimd::reduce_add(sum_s1);
    sums.s1 += total_slope;
    sums.s2 += xsimd::reduce_add(sum_s2);
    sums.score_s1 += xsimd::reduce_add(score_s1);
    sums.score_s2 += xsimd::reduce_add(score_s2);
    sums.observed += xsimd::reduce_add(observed);
    sums.s1_s1 += xsimd::reduce_add(s1_s1);
    sums.s_s1 += Noisy ? xsimd::reduce_add(s_s1) : total_slope / flux;
    if constexpr (Fitted) {
      sums.score_t += xsimd::reduce_add(score_t);
      sums.t_t += xsimd::reduce_add(t_t);
      sums.t_s += xsimd::reduce_add(t_s);
      sums.t_s1 += xsimd::reduce_add(t_s1);
    }
  }
}

void camera_sums(const CountsView& grid, const ImageView& image, double flux, double background,
                 double floor, Sky sky, CameraSums& sums) {
  const auto kernel = sky == Sky::dark    ? sum_bins<false, false>
                      : sky == Sky::known ? sum_bins<true, false>
                                          : sum_bins<true, true>;
  kernel(grid, image, flux, background, floor, sums);
}

void exponentiate(const double* x, double shift, int count, double* out) {
  for (int i = 0; i < count; i += kWidth) {
    const Real power = xsimd::min(xsimd::max(load(x + i) - shift, Real(-300.0)), Real(700.0));
    exp_bounded(power).store_unaligned(out + i);
  }
}

}  // namespace
}  // namespace subrayleigh
