#include "numerics/interpolation.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/once.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

CellFit::CellFit(int terms) : nodes_(terms) {
  for (int i = 1; i < terms; ++i) {
    nodes_[i] = (i % 2 ? 0.5 : -0.5) * std::sin(kPi * ((i + 1) / 2) / terms);
  }
}

void CellFit::solve(double* values) const {
  // Bjorck and Pereyra: divided differences, then Newton's form multiplied out.
  const int n = static_cast<int>(nodes_.size());
  for (int k = 1; k < n; ++k) {
    for (int i = n - 1; i >= k; --i) {
      values[i] = (values[i] - values[i - 1]) / (nodes_[i] - nodes_[i - k]);
    }
  }
  for (int k = n - 2; k > 0; --k) {
    for (int i = k; i < n - 1; ++i) values[i] -= nodes_[k] * values[i + 1];
  }
}

Piecewise::Piecewise(const std::function<double(double)>& f, double low, double high,
                     double tolerance) {
  cover(f, low, high, tolerance, 0);
}

void Piecewise::cover(const std::function<double(double)>& f, double low, double high,
                      double tolerance, int depth) {
  const auto& fit = once([] { return CellFit(kTerms); });
  Piece piece{high, (low + high) / 2, 1 / (high - low), {}};
  auto& c = piece.coefficients;
  for (int i = 0; i < kTerms; ++i) c[i] = f(piece.centre + (high - low) * fit.node(i));
  fit.solve(c.data());
  // The two highest Chebyshev terms stand for what is missing.
  const double error = 2 * (std::abs(c[kTerms - 1]) / 4 + std::abs(c[kTerms - 2])) * 0x1p-22;
  // Deep halving is kept for the few pieces at a kink; noise everywhere must not multiply them.
  if (error <= tolerance || depth >= (pieces_.size() < 48 ? 12 : 4)) {
    pieces_.push_back(piece);
    return;
  }
  cover(f, low, piece.centre, tolerance, depth + 1);
  cover(f, piece.centre, high, tolerance, depth + 1);
}

double Piecewise::operator()(double x) const {
  const auto piece = std::partition_point(pieces_.begin(), pieces_.end() - 1,
                                          [&](const Piece& p) { return p.high < x; });
  return horner(piece->coefficients.data(), kTerms, (x - piece->centre) * piece->inverse_width);
}

double EvenTable::operator()(double x, double* slope) const {
  const double last = static_cast<double>(values.size() - 1), raw = (x - start) * (1 / step);
  const double place = std::clamp(raw, 0.0, last);
  const int i = static_cast<int>(std::clamp(place, 1.0, last - 2));
  const double f = place - i, *y = &values[i - 1];
  const double c3 = (y[3] - y[0]) * (1.0 / 6) + (y[1] - y[2]) / 2, c2 = (y[0] + y[2]) / 2 - y[1];
  const double c1 = y[2] - y[1] - c2 - c3;
  if (slope) *slope = std::abs(raw - place) < 1e-9 ? (c1 + f * (2 * c2 + 3 * f * c3)) / step : 0;
  return y[1] + f * (c1 + f * (c2 + f * c3));
}

double interpolate(const Vector& xs, const Vector& ys, double x) {
  if (!(x > xs.front())) return ys.front();
  if (x >= xs.back()) return ys.back();
  const auto i = std::upper_bound(xs.begin(), xs.end(), x) - xs.begin();
  return ys[i - 1] + (ys[i] - ys[i - 1]) * ((x - xs[i - 1]) / (xs[i] - xs[i - 1]));
}

}  // namespace subrayleigh
