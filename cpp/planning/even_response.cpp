#include "planning/even_response.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The squares of the rule's nodes beside zero: 5 -+ sqrt(10).
constexpr double kInnerNode = 1.8377223398316207, kOuterNode = 8.1622776601683793;

std::array<double, 3> through_nodes(const double* values) {
  const double inner = (values[1] - values[0]) * (1 / kInnerNode);
  const double outer = (values[2] - values[0]) * (1 / kOuterNode);
  const double bend = (outer - inner) * (1 / (kOuterNode - kInnerNode));
  return {values[0], inner - bend * kInnerNode, bend};
}

}  // namespace

bool EvenResponse::serves(const Instrument& instrument) {
  return plain(instrument) && instrument.sorter().modes->traits().matched_binary &&
         instrument.source().symmetric();
}

EvenResponse::EvenResponse(const Instrument& instrument, double theta, double misalignment_variance)
    : sorter_(instrument.sorter()) {
  const double step = size_step(theta), larger = std::sqrt(theta * theta + step);
  const double inner = std::sqrt(kInnerNode * misalignment_variance);
  const double outer = std::sqrt(kOuterNode * misalignment_variance);
  const std::array<double, kLanes> offsets{0, inner, outer, 0, inner, outer};
  const std::array<double, kLanes> sizes{theta, theta, theta, larger, larger, larger};
  std::array<double, 2 * kLanes> p;
  instrument.response().evaluate(instrument.emitters(larger), offsets.data(), sizes.data(), 0,
                                 kLanes, p.data());
  double rises[3];
  for (int i = 0; i < 3; ++i) rises[i] = (p[kLanes + 3 + i] - p[kLanes + i]) / step;
  kept_ = through_nodes(&p[0]);
  leak_ = through_nodes(&p[kLanes]);
  rise_ = through_nodes(rises);
}

double EvenResponse::information(const SorterBudget& budget, double share) const {
  const auto mean = [&](const Quadratic& q) { return q[0] + share * (q[1] + 3 * share * q[2]); };
  const double kept = mean(kept_), leak = mean(leak_), light = budget.photons * (kept + leak);
  const double tilt = share * leak_[1], bend = share * share * leak_[2];
  const double scatter = 2 * square(tilt + 6 * bend) + 24 * bend * bend;
  const double noise = leak * leak * count_variance(sorter_, budget, 0, kept) +
                       kept * kept * count_variance(sorter_, budget, 1, leak);
  return square(light * mean(rise_)) / (noise + light * light * scatter);
}

}  // namespace subrayleigh
