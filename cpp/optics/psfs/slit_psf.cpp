#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {
namespace {

/// The edge of the aperture, as a spatial frequency in the core's unit.
const double kCutoff = std::sqrt(3.0) / 2;

/// The modes are Legendre polynomials across the aperture, so overlaps are spherical Bessel
/// functions.
class SlitPsf final : public Psf {
 public:
  explicit SlitPsf(double width) {
    traits_ = {width * kCutoff / kPi, kInfinity, 128, 1, kPi / kCutoff};
    for (int q = 1; q <= kModeLimit; ++q) couplings_[q] = kCutoff * q / std::sqrt(4 * q * q - 1);
  }

  Amplitude amplitude(double x) const override {
    const double z = kCutoff * x, height = std::sqrt(kCutoff / kPi), w = z * z;
    const double sinc = z == 0 ? 1 : std::sin(z) / z;
    const double j1_over_z = w < 0.01
                                 ? (1 - w / 10 * (1 - w / 28 * (1 - w / 54 * (1 - w / 88)))) / 3
                                 : (sinc - std::cos(z)) / w;
    return {height * sinc, -height * kCutoff * z * j1_over_z,
            height * square(kCutoff) * (2 * j1_over_z - sinc)};
  }

  double intensity(double x) const override {
    const double z = kCutoff * x;
    return kCutoff / kPi * (z == 0 ? 1 : square(std::sin(z) / z));
  }

  void overlaps(double d, int count, double* out) const override {
    if (std::abs(d) < 1) return series_overlaps(d, count, out);
    const double z = kCutoff * d;
    // The recurrence is stable upwards while the order is below |z|; ratios come from above.
    const int turn = std::abs(z) < count - 1 ? static_cast<int>(std::abs(z)) : count - 1;
    out[0] = std::sin(z) / z;
    for (int q = 1; q <= turn; ++q) {
      out[q] = (2 * q - 1) / z * out[q - 1] - (q == 1 ? std::cos(z) / z : out[q - 2]);
    }
    double ratio = 0;
    for (int q = count + 40; q > turn && turn < count - 1; --q) {
      ratio = z / (2 * q + 1 - z * ratio);
      if (q < count) out[q] = ratio;
    }
    for (int q = turn + 1; q < count; ++q) out[q] *= out[q - 1];
    for (int q = 1; q < count; ++q) out[q] *= std::sqrt(2 * q + 1);
  }

  double leak(double d) const override {
    const double z = kCutoff * d;
    return std::abs(d) < 0.005 ? Psf::leak(d) : 1 - square(std::sin(z) / z);
  }

  double mode_reach(int) const override { return 300; }

  double draw(Random& random) const override {
    // Rejection from the envelope min(1, 1 / z^2), half of whose area is within |z| < 1.
    for (;;) {
      const double u = 4 * random.uniform() - 2;
      const double z = std::abs(u) < 1 ? u : std::copysign(1 / (2 - std::abs(u)), u);
      if (random.uniform() * std::min(z * z, 1.0) <= square(std::sin(z))) return z / kCutoff;
    }
  }
};

}  // namespace

std::shared_ptr<Psf> slit_psf(double width) { return std::make_shared<SlitPsf>(width); }

}  // namespace subrayleigh
