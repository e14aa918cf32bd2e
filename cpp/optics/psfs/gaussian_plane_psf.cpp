#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/special.hpp"
#include "optics/imaging/separable.hpp"
#include "optics/psfs/plane_psf.hpp"

namespace subrayleigh {
namespace {

class HermiteGaussBasis final : public ModeBasis {
 public:
  HermiteGaussBasis(Point sigma, int orders) : sigma_(sigma), orders_(orders) {}

  void overlaps(Point d, int orders, Wave* out) const override {
    const Axis x(d.x, sigma_.x, orders), y(d.y, sigma_.y, orders);
    for (int order = 0; order < orders; ++order) {
      for (int m = order, n = 0; m >= 0; --m, ++n) {
        *out++ = {x.value[m] * y.value[n], x.slope[m] * y.value[n], x.value[m] * y.slope[n]};
      }
    }
  }

  double reach() const override {
    return (17 + 2 * std::sqrt(orders_)) * std::max(sigma_.x, sigma_.y);
  }

 private:
  struct Axis {
    std::array<double, kOrderLimit> value, slope;

    Axis(double d, double sigma, int orders) {
      const double a = d / (2 * sigma);
      for (int q = 0; q < orders; ++q) {
        const double root = std::sqrt(q), below = q ? value[q - 1] : 0;
        value[q] = q ? below * a / root : std::exp(-a * a / 2);
        slope[q] = (root * below - a * value[q]) / (2 * sigma);
      }
    }
  };

  Point sigma_;
  int orders_;
};

class GaussianPlanePsf final : public PlanePsf {
 public:
  GaussianPlanePsf(double x, double y) {
    const double scale = x == y ? x : x * std::sqrt(2 / (1 + square(x / y)));
    const Point sigma{x / scale, y / scale};
    traits_ = {scale,
               std::max(1.0, scale / std::min(x, y)),
               kInfinity,
               6.5 * std::max(sigma.x, sigma.y),
               8 * std::max(sigma.x, sigma.y),
               true,
               x == y,
               true,
               sigma};
  }

  Wave field(Point x) const override {
    const Point sigma = traits_.sigma, rate{x.x / square(sigma.x), x.y / square(sigma.y)};
    const double value = std::exp(-dot(x, rate) / 4) / std::sqrt(2 * kPi * sigma.x * sigma.y);
    return {value, -rate.x / 2 * value, -rate.y / 2 * value};
  }

  FieldOverlap overlap(Point d) const override {
    const double a = 0.25 / square(traits_.sigma.x), b = 0.25 / square(traits_.sigma.y);
    const double x = a * d.x, y = b * d.y, value = std::exp(-(x * d.x + y * d.y) / 2);
    return {value, -x * value, -y * value, (x * x - a) * value, x * y * value, (y * y - b) * value};
  }

  std::unique_ptr<ModeBasis> basis(int orders) const override {
    return std::make_unique<HermiteGaussBasis>(traits_.sigma, orders);
  }

  PupilGrid pupil(double reach) const override {
    // Plain samples make a periodic field. It has fallen to 1e-7 at 8 sigma, and its spectrum at 4.
    const Point sigma = traits_.sigma;
    const double step = 2 * kPi / (reach + 8 * std::max(sigma.x, sigma.y));
    PupilGrid grid({step, static_cast<int>(4 / (std::min(sigma.x, sigma.y) * step)) + 1});
    const double height = square(step) * std::sqrt(sigma.x * sigma.y / (2 * kPi)) / kPi;
    for (int j = 0; j < grid.nodes.size(); ++j) {
      for (int i = 0; i < grid.nodes.size(); ++i) {
        grid.real[j][i] =
            height * std::exp(-norm({sigma.x * grid.nodes[i], sigma.y * grid.nodes[j]}));
      }
    }
    return grid;
  }

  std::unique_ptr<Imager> imager(double pitch) const override {
    return separable_imager(2, pitch, SeparableTerms{{}, {}, {{traits_.sigma, 1}}});
  }

  Point draw(Random& random) const override {
    return {traits_.sigma.x * random.normal(), traits_.sigma.y * random.normal()};
  }
};

}  // namespace

std::shared_ptr<PlanePsf> gaussian_plane_psf(double sigma_x, double sigma_y) {
  return std::make_shared<GaussianPlanePsf>(sigma_x, sigma_y);
}

}  // namespace subrayleigh
