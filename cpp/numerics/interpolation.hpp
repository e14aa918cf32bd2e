// Polynomial stand-ins for functions that are costly to evaluate.
#pragma once

#include <array>
#include <functional>

#include "numerics/linear.hpp"

namespace subrayleigh {

/// Fits a polynomial on [-1/2, 1/2] through an odd number of Chebyshev nodes.
class CellFit {
 public:
  explicit CellFit(int terms);
  double node(int i) const { return nodes_[i]; }

  /// Turns the values at the nodes into coefficients, lowest power first. The polynomial is exact
  /// at zero, so that a null there stays a null.
  void solve(double* values) const;

 private:
  Vector nodes_;  ///< Zero first, then outwards.
};

inline double horner(const double* coefficients, int terms, double x) {
  double sum = 0;
  while (terms-- > 0) sum = sum * x + coefficients[terms];
  return sum;
}

/// A function on an interval, as polynomial pieces that are halved until they meet a tolerance.
class Piecewise {
 public:
  Piecewise(const std::function<double(double)>& f, double low, double high, double tolerance);
  double operator()(double x) const;

 private:
  static constexpr int kTerms = 13;
  struct Piece {
    double high, centre, inverse_width;
    std::array<double, kTerms> coefficients;
  };
  void cover(const std::function<double(double)>& f, double low, double high, double tolerance,
             int depth);

  std::vector<Piece> pieces_;
};

/// Values on an even grid, joined by local cubics.
struct EvenTable {
  double start = 0;
  double step = 1;
  Vector values;  ///< At least four.

  double end() const { return start + step * static_cast<double>(values.size() - 1); }

  /// The value at x, which is clamped to the grid, and its slope if asked for.
  double operator()(double x, double* slope = nullptr) const;
};

/// The line through neighbouring points of a table, held level beyond its ends.
double interpolate(const Vector& xs, const Vector& ys, double x);

}  // namespace subrayleigh
