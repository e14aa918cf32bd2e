#include "optics/sources/source.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/once.hpp"

namespace subrayleigh {
namespace {

/// Rules exist for a ladder of orders: each one up to 24, and then in steps of a tenth.
int order_of(int rung) {
  return rung < 24 ? rung + 1 : static_cast<int>(24 * std::pow(1.1, rung - 23)) + 1;
}

/// The widest source that a Gauss rule of this order serves.
double widest(int order) {
  // From the remainder 2 (width / 4)^2n / sqrt((2n)!), or from the response's bandpsf.
  double log_factorial = 0;
  for (int k = 2; k <= 2 * order; ++k) log_factorial += std::log(k);
  const double taylor = 4 * std::exp((std::log(5e-12) + log_factorial / 2) / (2 * order));
  return std::max(taylor, (order - 8) / 1.85);
}

}  // namespace

Source::Source(std::vector<Segment> segments) : segments_(std::move(segments)) {
  std::sort(segments_.begin(), segments_.end(),
            [](const Segment& a, const Segment& b) { return a.centre < b.centre; });
  const Rule across = gauss_legendre(4);
  for (const Segment& segment : segments_) {
    below_.push_back((below_.empty() ? 0 : below_.back()) + segment.weight);
    low_ = std::min(low_, segment.centre - segment.width / 2);
    high_ = std::max(high_, segment.centre + segment.width / 2);
    for (int i = 0; i < across.size(); ++i) {
      double term = segment.weight * across.weights[i];
      for (double& moment : moments_) {
        moment += term;
        term *= segment.centre + segment.width * across.nodes[i];
      }
    }
  }
  for (std::size_t i = 0; i < segments_.size(); ++i) {
    const Segment &a = segments_[i], &b = segments_[segments_.size() - 1 - i];
    symmetric_ = symmetric_ && std::abs(a.centre + b.centre) <= 1e-12 * span() &&
                 std::abs(a.weight - b.weight) <= 1e-12 * a.weight;
  }
}

Source::Source(const std::array<double, 7>& moments, double span, bool symmetric)
    : moments_(moments), low_(-span / 2), high_(span / 2), symmetric_(symmetric) {}

int Source::rung(double theta, int extra) const {
  const auto& limits = once([] {
    std::array<double, kRungs> widths{};
    for (int rung = 0; rung < kRungs; ++rung) widths[rung] = widest(order_of(rung));
    return widths;
  });
  int rung = 1;
  const double extent = theta * span();
  for (int stride : {8, 1}) {
    while (rung + stride < kRungs && limits[rung + stride - 1] < extent) rung += stride;
  }
  if (extra > 0) {
    for (const int order = order_of(rung) + extra; rung + 1 < kRungs && order_of(rung) < order;) {
      ++rung;
    }
  }
  return rung;
}

const Rule& Source::emitters(double theta, int extra) const {
  const int index = rung(theta, extra);
  return rules_[index].get([&] { return rule(order_of(index)); });
}

const std::vector<Emitter>& Source::lay_out(double theta, int extra) const {
  const int index = rung(theta, extra);
  return layouts_[index].get([&] { return scatter(order_of(index), widest(order_of(index))); });
}

std::vector<Emitter> Source::scatter(int order, double) const {
  const Rule line = rule(order);
  std::vector<Emitter> places;
  for (int j = 0; j < line.size(); ++j) places.push_back({{line.nodes[j]}, line.weights[j]});
  return places;
}

Point Source::draw(Random& random) const {
  const auto found = std::upper_bound(below_.begin(), below_.end() - 1, random.uniform());
  const Segment& segment = segments_[found - below_.begin()];
  return {segment.centre + (segment.width > 0 ? segment.width * (random.uniform() - 0.5) : 0)};
}

}  // namespace subrayleigh
