#include "numerics/periodic_integral.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The nodes within a piece. Simpson's rule on half of them shows whether they are enough.
constexpr int kPieceNodes = 8;

/// The second divided difference.
double half_curvature(const Sample& a, const Sample& b, const Sample& c) {
  return ((c.value - b.value) / (c.x - b.x) - (b.value - a.value) / (b.x - a.x)) / (c.x - a.x);
}

}  // namespace

void PeriodicIntegral::add(const Sample& sample) {
  const auto later = [&](const Sample& other) { return other.x > sample.x; };
  samples_.insert(std::find_if(samples_.begin(), samples_.end(), later), sample);
}

Sample PeriodicIntegral::sample(int index) const {
  const int count = static_cast<int>(samples_.size()), turns = (index + count) / count - 1;
  const Sample& one = samples_[index - turns * count];
  return {one.x + turns * period_, one.value};
}

std::vector<PeriodicIntegral::Piece> PeriodicIntegral::pieces() const {
  std::vector<Piece> all;
  for (int i = 0; i < static_cast<int>(samples_.size()); ++i) {
    const Sample a = sample(i), b = sample(i + 1);
    const double width = b.x - a.x;
    const double left = half_curvature(sample(i - 1), a, b) * width * width,
                 right = half_curvature(a, b, sample(i + 2)) * width * width;
    double values[kPieceNodes + 1], top = -kInfinity, highest = -kInfinity;
    for (int k = 0; k <= kPieceNodes; ++k) {
      const double u = static_cast<double>(k) / kPieceNodes, bow = u * (1 - u);
      values[k] = a.value + u * (b.value - a.value) - bow * (left + u * (right - left));
      top = std::max(top, values[k]);
      highest = std::max(highest, values[k] + 2 * bow * std::abs(left - right));
    }
    double fine = 0, coarse = 0;
    for (int k = 0; k <= kPieceNodes; ++k) {
      const double height = std::exp(values[k] - top), end = k % kPieceNodes == 0;
      fine += height * (end ? 1 : k % 2 ? 4 : 2) / (3 * kPieceNodes);
      if (k % 2 == 0) coarse += height * (end ? 1 : k % 4 ? 4 : 2) / (1.5 * kPieceNodes);
    }
    // A peak may rise between two nodes by an eighth of their second difference.
    const double between = std::max({-left, -right, 0.0}) / square(2 * kPieceNodes);
    const double share = std::log(width / period_);
    const double slack = std::min(std::abs(left - right) / 8, 1.0) + std::abs(fine - coarse);
    all.push_back({a.x, b.x, top + share + std::log(fine),
                   highest + between + share + std::log(slack + 1e-12)});
  }
  return all;
}

}  // namespace subrayleigh
