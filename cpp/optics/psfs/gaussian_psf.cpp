#include <cmath>

#include "numerics/special.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {
namespace {

class GaussianPsf final : public Psf {
 public:
  explicit GaussianPsf(double sigma) {
    traits_ = {sigma, 36, 8.6, 1, 0, true};
    for (int q = 0; q <= kModeLimit; ++q) couplings_[q] = std::sqrt(q) / 2;
  }

  Amplitude amplitude(double x) const override {
    const double value = std::exp(-x * x / 4) / std::sqrt(kSqrtTwoPi);
    return {value, -x / 2 * value, (x * x / 4 - 0.5) * value};
  }

  double mass(double a, double b) const override {
    if (b - a < 0.01) return Psf::mass(a, b);
    return a + b > 0 ? normal_tail(a) - normal_tail(b) : normal_tail(-b) - normal_tail(-a);
  }

  void overlaps(double d, int count, double* out) const override {
    out[0] = std::exp(-d * d / 8);
    for (int q = 1; q < count; ++q) out[q] = out[q - 1] * (d / (4 * couplings_[q]));
  }

  double leak(double d) const override { return -std::expm1(-d * d / 4); }

  double mode_reach(int count) const override { return 17 + 2 * std::sqrt(count); }

  double draw(Random& random) const override { return random.normal(); }
};

}  // namespace

std::shared_ptr<Psf> gaussian_psf(double sigma) { return std::make_shared<GaussianPsf>(sigma); }

}  // namespace subrayleigh
