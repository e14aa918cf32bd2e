// The sources that do not lie along a line.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "optics/sources/source.hpp"

namespace subrayleigh {
namespace {

class DiskSource final : public Source {
 public:
  DiskSource() : Source({1, 0, 1.0 / 8, 0, 1.0 / 48, 0, 1.0 / 256}, 1, true) {}

  bool round() const override { return true; }

  Point draw(Random& random) const override {
    for (;;) {
      const Point place{random.uniform() - 0.5, random.uniform() - 0.5};
      if (norm(place) <= 0.25) return place;
    }
  }

 private:
  /// The angles that average a Gaussian over a ring of this radius, to 1e-9 of its peak.
  static int angles(double radius) {
    int count = 4;
    // The first term of the first harmonic that they miss, at its worst distance.
    const auto log_error = [&](double m) {
      return m * std::log(radius / 2) + m / 2 * (std::log(m) - 1) - std::lgamma(m + 1);
    };
    while (count < 6.2 * radius + 8 && log_error(count) > std::log(5e-10)) count += 2;
    return count;
  }

  /// Rings at the nodes of a Gauss rule in the squared radius, each with the angles that it needs.
  std::vector<Emitter> scatter(int, double widest) const override {
    const Rule rings = gauss_legendre((angles(widest / 2) + 2) / 4);
    std::vector<Emitter> emitters;
    for (int i = 0; i < rings.size(); ++i) {
      const double radius = std::sqrt(rings.nodes[i] + 0.5) / 2;
      const int count = angles(radius * widest);
      for (int n = 0; n < count / 2; ++n) {
        const double angle = 2 * kPi * n / count;
        const Point place = radius * Point{std::cos(angle), std::sin(angle)};
        emitters.push_back({place, rings.weights[i] / count});
        emitters.push_back({-1 * place, rings.weights[i] / count});
      }
    }
    return emitters;
  }
};

std::array<double, 7> radial_moments(const std::vector<Emitter>& points) {
  std::array<double, 7> moments{};
  for (const Emitter& point : points) {
    for (int n = 0; n < 7; n += 2) moments[n] += point.weight * std::pow(norm(point.place), n / 2);
  }
  return moments;
}

/// The greatest distance between two points, which are sorted by x and then by y.
double diameter(const std::vector<Emitter>& points) {
  std::vector<Point> hull;
  for (double side : {1.0, -1.0}) {
    const std::size_t base = hull.size();
    for (const Emitter& point : points) {
      for (; hull.size() >= base + 2; hull.pop_back()) {
        const Point a = hull.back() - hull[hull.size() - 2], b = point.place - hull.back();
        if (side * (a.x * b.y - a.y * b.x) > 0) break;
      }
      hull.push_back(point.place);
    }
  }
  double most = 0;
  for (Point a : hull) {
    check_interrupt();
    for (Point b : hull) most = std::max(most, norm(a - b));
  }
  return std::sqrt(most);
}

/// Half a turn reverses the order of sorted points.
bool point_symmetric(const std::vector<Emitter>& points, double span) {
  return std::equal(points.begin(), points.end(), points.rbegin(), [&](auto& a, auto& b) {
    return norm(a.place + b.place) <= square(1e-12 * span) &&
           std::abs(a.weight - b.weight) <= 1e-12 * a.weight;
  });
}

class ScatteredSource final : public Source {
 public:
  ScatteredSource(std::vector<Emitter> points, double span)
      : Source(radial_moments(points), span, point_symmetric(points, span)),
        points_(std::move(points)) {
    double total = 0;
    for (const Emitter& point : points_) below_.push_back(total += point.weight);
  }

  Point draw(Random& random) const override {
    const auto found = std::upper_bound(below_.begin(), below_.end() - 1, random.uniform());
    return points_[found - below_.begin()].place;
  }

 private:
  /// Points that share an x give way to their Gauss rule, so a small picture costs a few rows.
  std::vector<Emitter> scatter(int order, double) const override {
    std::vector<Emitter> emitters;
    for (auto next = points_.begin(); next != points_.end();) {
      const double x = next->place.x;
      Rule column;
      for (; next != points_.end() && next->place.x == x; ++next) {
        column.nodes.push_back(next->place.y);
        column.weights.push_back(next->weight);
      }
      const double light = std::accumulate(column.weights.begin(), column.weights.end(), 0.0);
      for (double& weight : column.weights) weight /= light;
      if (order < column.size()) column = gauss_rule(column, order);
      for (int j = 0; j < column.size(); ++j) {
        emitters.push_back({{x, column.nodes[j]}, light * column.weights[j]});
      }
    }
    return emitters;
  }

  std::vector<Emitter> points_;
  Vector below_;
};

}  // namespace

std::shared_ptr<Source> disk_source() { return std::make_shared<DiskSource>(); }

std::shared_ptr<Source> scattered_source(const Vector& x, const Vector& y, const Vector& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const Point centre{dot(x, weights) / total, dot(y, weights) / total};
  std::vector<Emitter> points;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (weights[i] > 0) points.push_back({Point{x[i], y[i]} - centre, weights[i] / total});
  }
  std::stable_sort(points.begin(), points.end(), [](const Emitter& a, const Emitter& b) {
    return std::pair(a.place.x, a.place.y) < std::pair(b.place.x, b.place.y);
  });
  const double span = diameter(points);
  return std::make_shared<ScatteredSource>(std::move(points), span);
}

}  // namespace subrayleigh
