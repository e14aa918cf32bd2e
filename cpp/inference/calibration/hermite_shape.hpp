// A real amplitude of free form, as a sum of Hermite-Gauss functions, and its image on pixels.
#pragma once

#include "numerics/quadrature.hpp"
#include "optics/imaging/imager.hpp"

namespace subrayleigh::calibration {

/// No function that is used has light beyond this, in widths.
inline constexpr double kHermiteReach = 16;

/// The first `count` functions at each x, one in each row. They are orthonormal, and the square of
/// the first is a standard normal density.
Matrix hermite_gauss(const Vector& x, int count);

/// The amplitude is order 0 plus a term times each further order, by rising degree. A spot's place
/// stands in for degree 1. The terms are the PSF's parameters after its width, which must be 1.
class HermiteShape final : public Imager {
 public:
  struct Order {
    int x, y;
  };

  HermiteShape(int dimensions, double pitch, int most_degree);

  double pitch() const override { return pitch_; }
  void render(const Window& window, const Light& light, const Layers& layers, double* out,
              Workspace& workspace) const override;

  /// How many terms go up to this degree.
  std::size_t terms(int degree) const;

  /// The amplitude at the points of `grid` along each axis, row after row.
  Matrix amplitude(const Vector& terms, const Vector& grid) const;

  /// The `count` terms nearest to an amplitude on an even grid, up to a factor.
  Vector project(const Matrix& amplitude, const Vector& grid, std::size_t count) const;

 private:
  struct Axis;

  Axis axis(double start, int pixels, int functions) const;
  Matrix across(const Vector& grid, int functions) const;
  Matrix combine(const Vector& terms, const Matrix& x, const Matrix& y) const;
  int functions(std::size_t terms) const;

  int dimensions_;
  double pitch_;
  Rule rule_;
  std::vector<Order> orders_;  ///< Order 0 first.
};

}  // namespace subrayleigh::calibration
