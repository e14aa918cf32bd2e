// Images that are sums of terms f(x) g(y). With the integrals of f and g at hand, a bin of any
// pitch under a PSF of any width costs a few products.
#pragma once

#include <functional>
#include <memory>

#include "optics/imaging/imager.hpp"

namespace subrayleigh {

/// The integrals from the left of several functions, as splines.
class FactorTable {
 public:
  FactorTable() = default;

  /// The samples that a table needs past its ends, at each side.
  static constexpr int kMargin = 15;

  /// From samples `step` apart, centred on zero. It is level beyond its ends.
  FactorTable(const Matrix& functions, double step);

  SplineView view() const {
    return {coefficients_.data(), cells_, terms_, stride_, start_, 1 / step_};
  }
  double reach() const { return -start_; }

 private:
  int terms_ = 0, stride_ = 0, cells_ = 0;
  double start_ = 0, step_ = 1;
  Vector coefficients_;
};

struct GaussianTerm {
  Point sigma;
  double weight;
};

/// An intensity: tabulated terms, Gaussian terms or both. In one dimension there is no `y`.
struct SeparableTerms {
  FactorTable x = {}, y = {};
  std::vector<GaussianTerm> gaussians = {};
};

/// The terms that hold up to a distance from the emitter, along either axis.
using TermSupply = std::function<const SeparableTerms&(double distance)>;

std::unique_ptr<Imager> separable_imager(int dimensions, double pitch, TermSupply supply);
std::unique_ptr<Imager> separable_imager(int dimensions, double pitch, SeparableTerms terms);

}  // namespace subrayleigh
