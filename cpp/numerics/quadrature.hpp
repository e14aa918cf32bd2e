// Gauss rules, and the orthogonal polynomials behind them.
#pragma once

#include "numerics/linear.hpp"

namespace subrayleigh {

/// A discrete probability measure.
struct Rule {
  Vector nodes;
  Vector weights;
  int size() const { return static_cast<int>(nodes.size()); }
};

/// For the mean over [-1/2, 1/2].
Rule gauss_legendre(int order);

/// For the mean over a standard normal variable.
Rule gauss_hermite(int order);

/// The orthonormal polynomials of a measure: x p_q = b_(q+1) p_(q+1) + a_q p_q + b_q p_(q-1).
struct Polynomials {
  Vector a;
  Vector b;       ///< b[0] is zero.
  Matrix values;  ///< values[q][i] is p_q at node i, times the root of its weight.
};

/// The first `count` of them, or as many as the measure supports.
Polynomials orthonormal_polynomials(const Rule& measure, int count);

/// The rule of at most `order` nodes that has the first 2 `order` moments of `measure`.
Rule gauss_rule(const Rule& measure, int order);

}  // namespace subrayleigh
