#include <algorithm>
#include <numeric>

#include "optics/sources/source.hpp"

namespace subrayleigh {
namespace {

class PointSource final : public Source {
 public:
  explicit PointSource(const std::vector<Segment>& points) : Source(points) {}

 private:
  Rule rule(int order) const override {
    Rule all;
    for (const Segment& point : segments()) {
      all.nodes.push_back(point.centre);
      all.weights.push_back(point.weight);
    }
    // A thousand points then cost no more than a line, as long as the object is small.
    return order < all.size() ? gauss_rule(all, order) : all;
  }
};

}  // namespace

std::shared_ptr<Source> point_source(const Vector& positions, const Vector& weights) {
  Vector shares = weights;
  const double brightest = largest(weights);
  for (double& share : shares) share /= brightest;
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  const double centre = dot(positions, shares) / total;
  std::vector<Segment> points;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    if (shares[i] > 0) points.push_back({positions[i] - centre, 0, shares[i] / total});
  }
  return std::make_shared<PointSource>(points);
}

}  // namespace subrayleigh
