// Vector types and maths for the instruction set that this translation unit is built for.
//
// Everything here and in the kernels has internal linkage, and calls no inline function of the
// standard library: the linker could otherwise keep an AVX copy for the baseline to call.
#pragma once

#include <xsimd/xsimd.hpp>

#include "kernels/kernels.hpp"

namespace subrayleigh {
namespace {

using Real = xsimd::batch<double>;
using Word = xsimd::batch<std::uint64_t>;
constexpr int kWidth = static_cast<int>(Real::size);
static_assert(kLanes % kWidth == 0);

XSIMD_INLINE Real load(const double* from) { return Real::load_unaligned(from); }
XSIMD_INLINE Real as_real(Word bits) { return xsimd::bitwise_cast<double>(bits); }
XSIMD_INLINE Word as_word(Real value) { return xsimd::bitwise_cast<std::uint64_t>(value); }
XSIMD_INLINE void add_to(double* to, Real value) { (load(to) + value).store_unaligned(to); }

/// c0 + c1 x + c2 x^2 + ...
XSIMD_INLINE Real series(Real, double last) { return Real(last); }
template <class... Rest>
XSIMD_INLINE Real series(Real x, double first, Rest... rest) {
  return xsimd::fma(series(x, rest...), x, Real(first));
}

/// Adding and removing this rounds a small number to the nearest integer.
constexpr double kRounder = 0x1.8p52;

/// The logarithm of a positive, normal number is `whole` + 2 atanh(s), with |s| < 0.172.
struct Logarithm {
  Real whole, s;

  XSIMD_INLINE explicit Logarithm(Real x) {
    constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcdULL, kOne = 0x3ff0000000000000ULL;
    const Word shifted = as_word(x) + Word(kOne - kRootHalf);
    const Real exponent = as_real((shifted >> 52) | as_word(Real(0x1p52))) - Real(0x1p52 + 1023);
    const Real mantissa = as_real((shifted & Word((1ULL << 52) - 1)) + Word(kRootHalf));
    whole = exponent * 0.6931471805599453;
    s = (mantissa - 1.0) / (mantissa + 1.0);
  }
};

XSIMD_INLINE Real twice_atanh(Real s) {
  const Real z = s * s, w = z * z;
  const Real even = series(w, 2.0 / 3, 2.0 / 7, 2.0 / 11, 2.0 / 15, 2.0 / 19);
  const Real odd = series(w, 2.0 / 5, 2.0 / 9, 2.0 / 13, 2.0 / 17);
  return xsimd::fma(s * z, xsimd::fma(odd, z, even), s + s);
}

/// To a few ulp. It skips xsimd's special cases.
XSIMD_INLINE Real log_positive(Real x) {
  const Logarithm log(x);
  return log.whole + twice_atanh(log.s);
}

/// Likewise, for |x| up to 700.
XSIMD_INLINE Real exp_bounded(Real x) {
  const Real raised = xsimd::fma(x, Real(1.4426950408889634), Real(kRounder));
  const Real twos = raised - kRounder;
  // The first part of log 2 is short enough for its multiples to be exact.
  const Real r = (x - twos * 0x1.62e42feep-1) - twos * 0x1.a39ef35793c76p-33, z = r * r;
  const Real even =
      series(z, 1.0, 1.0 / 2, 1.0 / 24, 1.0 / 720, 1.0 / 40320, 1.0 / 3628800, 1.0 / 479001600);
  const Real odd = series(z, 1.0, 1.0 / 6, 1.0 / 120, 1.0 / 5040, 1.0 / 362880, 1.0 / 39916800);
  return as_real(as_word(xsimd::fma(odd, r, even)) + (as_word(raised) << 52));
}

/// log(ratio) - excess, where ratio = 1 + excess.
XSIMD_INLINE Real log_deficit(Real ratio, Real excess) {
  const auto small = xsimd::abs(excess) < Real(0.02);
  const Real near =
      excess * excess *
      series(excess, -1.0 / 2, 1.0 / 3, -1.0 / 4, 1.0 / 5, -1.0 / 6, 1.0 / 7, -1.0 / 8, 1.0 / 9);
  if (xsimd::all(small)) return near;
  return xsimd::select(small, near, log_positive(xsimd::max(ratio, Real(1e-300))) - excess);
}

}  // namespace
}  // namespace subrayleigh
