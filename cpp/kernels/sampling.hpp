// Kernels that draw photons and fold them into bins.
#pragma once

#include "kernels/batch.hpp"

namespace subrayleigh {
namespace {

struct Generator {
  Word a, b, c, d;

  XSIMD_INLINE Generator(const LaneStates& states, int lane)
      : a(Word::load_unaligned(states.words[0] + lane)),
        b(Word::load_unaligned(states.words[1] + lane)),
        c(Word::load_unaligned(states.words[2] + lane)),
        d(Word::load_unaligned(states.words[3] + lane)) {}

  XSIMD_INLINE void store(LaneStates& states, int lane) const {
    a.store_unaligned(states.words[0] + lane);
    b.store_unaligned(states.words[1] + lane);
    c.store_unaligned(states.words[2] + lane);
    d.store_unaligned(states.words[3] + lane);
  }

  XSIMD_INLINE Word next() {
    const Word sum = a + d, result = ((sum << 23) | (sum >> 41)) + a, shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = (d << 45) | (d >> 19);
    return result;
  }
};

/// The top 52 bits as a number in [1, 2).
XSIMD_INLINE Real one_to_two(Word bits) { return as_real((bits >> 12) | as_word(Real(1.0))); }

void draw(LaneStates& states, double centre, double width, double* out, int count) {
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    Generator generator(states, lane);
    // Box and Muller, in two passes whose short bodies overlap well in the pipeline.
    for (int i = lane; i < count; i += 2 * kLanes) {
      const Real u = Real(2.0) - one_to_two(generator.next());
      xsimd::sqrt(-log_positive(u)).store_unaligned(out + i);
    }
    for (int i = lane; i < count; i += 2 * kLanes) {
      // An angle within 45 degrees of the diagonal, sent to its quadrant by two spare bits.
      const Word bits = generator.next();
      const Real radius = load(out + i);
      const Real x = (one_to_two(bits) - 1.5) * 1.5707963267948966, z = x * x;
      const Real sine = x * series(z, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880,
                                   -1.0 / 39916800, 1.0 / 6227020800.0);
      const Real cosine = series(z, 1.0, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320,
                                 -1.0 / 3628800, 1.0 / 479001600, -1.0 / 87178291200.0);
      const Word sign(1ULL << 63);
      Real first = as_real(as_word(radius * (cosine + sine)) ^ ((bits << 53) & sign)) + centre;
      Real second = as_real(as_word(radius * (cosine - sine)) ^ ((bits << 54) & sign)) + centre;
      if (width > 0) {
        first += width * (one_to_two(generator.next()) - 1.5);
        second += width * (one_to_two(generator.next()) - 1.5);
      }
      first.store_unaligned(out + i);
      second.store_unaligned(out + i + kLanes);
    }
    generator.store(states, lane);
  }
}

void scatter(LaneStates& states, const BinShapes& bins, double pitch, double* out, int rows) {
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    Generator generator(states, lane);
    const Real centre = load(bins.centre + lane), warp = load(bins.warp + lane);
    const Real half_slope = 0.5 * load(bins.slope + lane);
    for (int row = 0; row < rows; ++row) {
      // Forty bits give an offset of even density. The rest mirror it, so as to tilt that.
      const Word bits = generator.next();
      const Real u = one_to_two((bits >> 24) << 24) - (1.5 - 0x1p-41);
      const Real offset = xsimd::fma(warp * u, u * u - 0.25, u);
      const Real lean =
          xsimd::fma(half_slope, offset, Real(1.5 - 0x1p-25)) - one_to_two(bits << 40);
      const Real chosen = as_real(as_word(offset) ^ (as_word(lean) & Word(1ULL << 63)));
      xsimd::fma(chosen, Real(pitch), centre).store_unaligned(out + row * kLanes + lane);
    }
    generator.store(states, lane);
  }
}

void fold(const double* x, std::size_t count, double shift, double factor, int middle,
          double* moments, BinRange& touched) {
  constexpr int kBlock = 256;
  alignas(64) double offsets[kBlock], tail[kLanes];
  alignas(64) std::uint64_t bins[kBlock];
  Real lowest(touched.first - middle), highest(touched.last - middle);
  const Real limit(middle);
  for (std::size_t start = 0; start < count; start += kBlock) {
    const int size = count - start < kBlock ? static_cast<int>(count - start) : kBlock;
    for (int i = 0; i < size; i += kWidth) {
      const double* from = x + start + i;
#if XSIMD_WITH_SSE2
      // A later block arrives from memory while this one is added to its bins.
      if (start + 3 * kBlock <= count) {
        _mm_prefetch(reinterpret_cast<const char*>(from + 2 * kBlock), _MM_HINT_T0);
      }
#endif
      if (i + kWidth > size) {
        for (int j = 0; j < kWidth; ++j) tail[j] = from[i + j < size ? j : 0];
        from = tail;
      }
      const Real place = xsimd::min(xsimd::max((load(from) - shift) * factor, -limit), limit);
      const Real raised = place + kRounder, whole = raised - kRounder;
      (place - whole).store_aligned(offsets + i);
      ((as_word(raised) - as_word(kRounder - limit)) << 2).store_aligned(bins + i);
      lowest = xsimd::min(lowest, whole);
      highest = xsimd::max(highest, whole);
    }
    for (int i = 0; i < size; ++i) {
      double* bin = moments + bins[i];
#if XSIMD_WITH_AVX2
      const __m256d d = _mm256_broadcast_sd(offsets + i), one = _mm256_set1_pd(1.0);
      const __m256d low = _mm256_blend_pd(one, d, 0b1010);
      const __m256d high = _mm256_blend_pd(one, _mm256_mul_pd(d, d), 0b1100);
      _mm256_storeu_pd(bin, _mm256_fmadd_pd(low, high, _mm256_loadu_pd(bin)));
#else
      const double d = offsets[i];
      bin[0] += 1;
      bin[1] += d;
      bin[2] += d * d;
      bin[3] += d * d * d;
#endif
    }
  }
  touched = {middle + static_cast<int>(xsimd::reduce_min(lowest)),
             middle + static_cast<int>(xsimd::reduce_max(highest))};
}

}  // namespace
}  // namespace subrayleigh
