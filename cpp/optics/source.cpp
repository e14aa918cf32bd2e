#include "optics/source.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace subrayleigh {
namespace {

/// Rules exist for a ladder of orders: each one up to 24, and then in steps of a tenth.
int order_of(int rung) {
  return rung < 24 ? rung + 1 : static_cast<int>(24 * std::pow(1.1, rung - 23)) + 1;
}

/// The widest source that a Gauss rule of this order serves.
double widest(int order) {
  // From the remainder 2 (width / 4)^2n / sqrt((2n)!), or from the response's bandwidth.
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

Source::~Source() {
  for (const auto& rule : rules_) delete rule.load();
}

const Rule& Source::emitters(double theta, int extra) const {
  static const auto limits = [] {
    std::array<double, kRungs> widths{};
    for (int rung = 0; rung < kRungs; ++rung) widths[rung] = widest(order_of(rung));
    return widths;
  }();
  int rung = 1;
  while (rung + 1 < kRungs && limits[rung] < theta * span()) ++rung;
  if (extra > 0) {
    for (const int order = order_of(rung) + extra; rung + 1 < kRungs && order_of(rung) < order;) {
      ++rung;
    }
  }
  // No lock, which a fork could leave held: the loser of a race drops its copy.
  const Rule* known = rules_[rung].load(std::memory_order_acquire);
  if (!known) {
    auto fresh = std::make_unique<Rule>(rule(order_of(rung)));
    if (rules_[rung].compare_exchange_strong(known, fresh.get())) known = fresh.release();
  }
  return *known;
}

void Source::lay_out(double theta, std::vector<Emitter>& out) const {
  const Rule& rule = emitters(theta);
  out.resize(rule.nodes.size());
  for (int j = 0; j < rule.size(); ++j) out[j] = {{rule.nodes[j]}, rule.weights[j]};
}

}  // namespace subrayleigh
