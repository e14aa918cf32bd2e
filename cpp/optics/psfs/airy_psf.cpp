// In the core's unit the aperture has radius 1, and the field is 2 J1(r) / r.
#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/bessel.hpp"
#include "numerics/once.hpp"
#include "numerics/special.hpp"
#include "optics/imaging/intensity_tables.hpp"
#include "optics/psfs/plane_psf.hpp"

namespace subrayleigh {
namespace {

constexpr double kFirstDarkRing = 3.8317059702075123;

double jinc(double r) { return r < 1e-8 ? 1 : 2 * bessel_j1(r) / r; }

/// The distance from the axis, kept off zero so that it can divide.
double off_axis(Point x) { return std::max(std::sqrt(norm(x)), 1e-60); }

class ZernikeBasis final : public ModeBasis {
 public:
  void overlaps(Point d, int orders, Wave* out) const override {
    const double r = off_axis(d);
    const Point outward = r > 1e-60 ? (1 / r) * d : Point{1, 0};
    std::array<double, kOrderLimit + 2> j;
    bessel_orders(r, orders + 2, j.data());
    std::array<Point, kOrderLimit> turns{{{1, 0}}};
    for (int m = 1; m < orders; ++m) turns[m] = turned(turns[m - 1], outward);
    int index = 0;
    for (int n = 0; n < orders; ++n) {
      for (int m = n % 2; m <= n; m += 2) {
        const double size = 2 * std::sqrt((n + 1) * (m ? 2 : 1)) / r;
        const double radial = size * j[n + 1], slope = size * (n * j[n + 1] / r - j[n + 2]);
        for (int twin = 0; twin < (m ? 2 : 1); ++twin, ++index) {
          // Noll counts from one, and gives the cosine to the even number.
          const Point turn = m == 0 || index % 2 ? turns[m] : Point{turns[m].y, -turns[m].x};
          const Point gradient = turned({slope * turn.x, -m * radial / r * turn.y}, outward);
          out[index] = {radial * turn.x, gradient.x, gradient.y};
        }
      }
    }
  }

  double reach() const override { return 300; }
};

Matrix airy_intensity(const Vector& grid) {
  const std::size_t last = grid.size() - 1;
  Matrix samples(grid.size(), Vector(grid.size()));
  for (std::size_t j = 0; 2 * j <= last; ++j) {
    for (std::size_t i = 0; i <= j; ++i) {
      const double value = square(jinc(off_axis({grid[i], grid[j]}))) / (4 * kPi);
      for (std::size_t a : {j, last - j}) {
        for (std::size_t b : {i, last - i}) samples[a][b] = samples[b][a] = value;
      }
    }
  }
  return samples;
}

class AiryPsf final : public PlanePsf {
 public:
  explicit AiryPsf(double radius) {
    traits_ = {radius / kFirstDarkRing, 1, 2, 10, kInfinity, false, true, true};
  }

  Wave field(Point x) const override {
    const double r = off_axis(x), w = r * r, value = jinc(r), height = 1 / std::sqrt(4 * kPi);
    const double rate =
        w < 0.04 ? -(1 - w / 12 * (1 - w / 32 * (1 - w / 60 * (1 - w / 96 * (1 - w / 140))))) / 4
                 : 2 * (bessel_j0(r) - value) / w;
    return {height * value, height * rate * x.x, height * rate * x.y};
  }

  FieldOverlap overlap(Point d) const override {
    const double r = off_axis(d);
    std::array<double, 4> j;
    bessel_orders(r, 4, j.data());
    const double a = -2 * j[2] / (r * r), b = 2 * j[3] / (r * r * r);
    return {2 * j[1] / r, a * d.x, a * d.y, a + b * d.x * d.x, b * d.x * d.y, a + b * d.y * d.y};
  }

  std::unique_ptr<ModeBasis> basis(int) const override { return std::make_unique<ZernikeBasis>(); }

  PupilGrid pupil(double reach) const override {
    return clear_pupil(1 / (kPi * std::sqrt(4 * kPi)), reach);
  }

  std::unique_ptr<Imager> imager(double pitch) const override {
    // Every Airy pattern is the same in the core's unit. Never freed, as threads may outlive exit.
    const auto* tables =
        once([] { return new IntensityTables(airy_intensity, 1, kExactReach, true); });
    return tables->imager(pitch);
  }

  Point draw(Random& random) const override {
    // Rejection from the envelope min(1, (knee / r)^3), a third of which lies within the knee.
    constexpr double kKnee = 1.4;
    for (;;) {
      const double u = 3 * random.uniform();
      const double ratio = u < 1 ? std::sqrt(u) : 2 / (3 - u), r = kKnee * ratio;
      if (random.uniform() > square(jinc(r)) * std::max(ratio * ratio * ratio, 1.0)) continue;
      const double angle = 2 * kPi * random.uniform();
      return {r * std::cos(angle), r * std::sin(angle)};
    }
  }
};

}  // namespace

std::shared_ptr<PlanePsf> airy_psf(double radius) { return std::make_shared<AiryPsf>(radius); }

}  // namespace subrayleigh
