#include "inference/marginal/aim_lattice.hpp"

#include <bitset>

namespace subrayleigh {
namespace {

/// Nodes lie so many times the least possible width of a peak apart. A normal law then sums to
/// 1e-5.
constexpr double kNodeSpacing = 1.3;
/// The sum spreads from every node within this of the highest, in the logarithm.
constexpr double kSpreadsAbove = 8;
constexpr int kLatticeHalf = 63, kLatticeSide = 2 * kLatticeHalf + 1, kMostLatticeNodes = 3000;
/// A parabola may go negative where its mean cannot. It is held at this share of its middle value.
constexpr double kLeastOfParabola = 0.003;
/// The counts are separable if all else adds less than this to their variance, summed over them.
constexpr double kSeparable = 0.1;

/// A count's mean at a shift of the aim.
struct Parabola {
  double value = 0;
  Point slope;
  double xx = 0, xy = 0, yy = 0;

  double operator()(Point d) const {
    return value + d.x * (slope.x + xx * d.x + xy * d.y) + d.y * (slope.y + yy * d.y);
  }
  void add(const Parabola& other) {
    *this = {value + other.value, slope + other.slope, xx + other.xx, xy + other.xy, yy + other.yy};
  }
};

/// The normal law of the unknowns under all but the sorter, by way of the shift of the aim.
struct AimLaw {
  AimLaw(Likelihood& likelihood, const Maximum& rest, const Selection& over) : over(over) {
    const Cholesky factors = likelihood.precision(rest, over);
    Parameters gradient = rest.around.gradient;
    for (int k : over) {
      const double room =
          gradient[k] > 0 ? likelihood.most(k) - rest.at[k] : rest.at[k] - likelihood.least(k);
      if (room * std::abs(gradient[k]) < 0.01) gradient[k] = 0;
    }
    mean = factors.solve(gradient);
    covariance = factors.inverse();
    peak = rest.value() + dot(gradient, mean, over) / 2;
    const Selection fitted =
        likelihood.prior(kBackground).flat() ? Selection{kFlux, kBackground} : Selection{kFlux};
    log_mass = peak + (likelihood.precision(rest, over & fitted).log_determinant() -
                       factors.log_determinant()) /
                          2;
    const AimMatrix aim = aim_covariance(covariance);
    const double yy = likelihood.instrument().dimensions() == 2 ? aim[1][1] : 1;
    determinant = aim[0][0] * yy - square(aim[0][1]);
    precision = {0, {}, yy / determinant, -2 * aim[0][1] / determinant, aim[0][0] / determinant};
    centre = {aim_part(mean)[0], aim_part(mean)[1]};
    along_x = along_y = Parameters(mean.size());
    for (int k : over) {
      const AimVector shared = aim_part(covariance[k]);
      along_x[k] = precision.xx * shared[0] + precision.xy / 2 * shared[1];
      along_y[k] = precision.xy / 2 * shared[0] + precision.yy * shared[1];
    }
  }

  /// The step of every unknown that goes with this shift.
  Parameters step(Point shift) const {
    Parameters all = mean;
    for (int k : over) all[k] += dot({along_x[k], along_y[k]}, shift - centre);
    return all;
  }

  const Selection& over;
  Parameters mean, along_x, along_y;
  Square covariance;
  Point centre;
  Parabola precision;  ///< The squared distance from the centre, in standard deviations.
  double determinant, peak, log_mass;
};

/// The sorter's log-likelihood against the shift of the aim.
class ShiftedCounts {
 public:
  ShiftedCounts(SorterTerm& sorter, const Parameters& at, const AimLaw& law) {
    const Selection& over = law.over;
    const Parameters middle = law.step({});
    for (int e = 0; e < sorter.size(); ++e) {
      const std::vector<Count>& counts = sorter.counts(e, at);
      Parabola total;
      for (const Count& count : counts) {
        const AimMatrix& h = count.aim_hessian;
        const Point slope{dot(count.jacobian, law.along_x, over),
                          dot(count.jacobian, law.along_y, over)};
        const Parabola mean{count.mean + dot(count.jacobian, middle, over), slope, h[0][0] / 2,
                            h[0][1], h[1][1] / 2};
        total.add(mean);
        light += count.light;
        // The variance that the aim explains follows from the inverse of its precision.
        const Parabola& p = law.precision;
        const double explained = law.determinant * p(across(slope));
        unexplained +=
            std::max(quadratic_form(law.covariance, count.jacobian, over) - explained, 0.0) /
            (count.mean + 0.1);
        if (count.observed > 0)
          seen_.push_back({mean, count.observed, kLeastOfParabola * count.mean});
      }
      all_.add(total);
      if (counts.size() > 1 && total.value > 0) refitted_.push_back(total);
    }
  }

  double operator()(Point shift) const {
    double sum = -all_(shift), product = 1;
    for (const auto& [parabola, observed, least] : seen_) {
      const double ratio = std::max(parabola(shift), least) / observed;
      sum += observed;
      if (observed == 1 && product > 1e-50 && product < 1e50) {
        product *= ratio;
      } else {
        sum += observed * std::log(ratio);
      }
    }
    // What a new fit of an exposure's own flux wins back.
    for (const Parabola& total : refitted_)
      sum += square(total(shift) - total.value) / (2 * total.value);
    return std::min(sum + std::log(product), 0.0);
  }

  double light = 0, unexplained = 0;

 private:
  struct Seen {
    Parabola mean;
    double observed, least;
  };
  std::vector<Seen> seen_;
  std::vector<Parabola> refitted_;
  Parabola all_;
};

}  // namespace

std::optional<LatticeSum> sum_over_aims(Likelihood& likelihood, const Parameters& at,
                                        const Selection& over) {
  if (!over.has(kX) && !over.has(kPointingX)) return {};
  const std::vector<bool> all(likelihood.sorter().size(), true);
  const AimLaw law(likelihood, {at, likelihood.expand(at, over, &all)}, over);
  const auto placed = [&](Point shift) {
    Parameters moved = law.step(shift);
    for (int k = 0; k < at.size(); ++k) moved[k] += at[k];
    likelihood.confine(moved);
    return moved;
  };
  if (all.empty()) return LatticeSum{law.log_mass, true, placed(law.centre), law.peak};
  const ShiftedCounts counts(likelihood.sorter(), at, law);
  const int axes = likelihood.instrument().dimensions(), down = axes - 1;
  // No photon tells more of a shift than its quantum information, which is one.
  const double sharpest = std::max(law.precision.xx, down * law.precision.yy) +
                          counts.light * square(likelihood.instrument().sharpness());
  const double spacing = kNodeSpacing / std::sqrt(sharpest);

  struct Node {
    int x, y;
    double value, parent;
  };
  std::vector<Node> nodes;
  std::bitset<kLatticeSide * kLatticeSide> visited;
  Node top{0, 0, -kInfinity, 0};
  const auto visit = [&](int x, int y, double parent) {
    const int index = (y + kLatticeHalf) * kLatticeSide + x + kLatticeHalf;
    if (visited[index]) return;
    visited[index] = true;
    const Point shift{spacing * x, spacing * y};
    nodes.push_back({x, y, counts(shift) - law.precision(shift - law.centre) / 2, parent});
    if (nodes.back().value > top.value) top = nodes.back();
  };
  visit(0, 0, kInfinity);
  for (std::size_t next = 0; next < nodes.size(); ++next) {
    const auto [x, y, value, parent] = nodes[next];
    // A node on a zero must not end the search, so one more step is taken past a high one.
    if (std::max(value, parent - kSpreadsAbove / 2) < top.value - kSpreadsAbove) continue;
    if (std::max(std::abs(x), std::abs(y)) == kLatticeHalf || nodes.size() > kMostLatticeNodes)
      return {};
    for (int side : {-1, 1}) {
      visit(x + side, y, value);
      visit(x, y + down * side, value);
    }
  }
  double sum = 0;
  for (const Node& node : nodes) sum += std::exp(node.value - top.value);
  const double cell = std::pow(spacing / kSqrtTwoPi, axes) / std::sqrt(law.determinant);
  const double found = law.log_mass + top.value + std::log(sum * cell);
  if (!std::isfinite(found)) return {};
  return LatticeSum{found, counts.unexplained < kSeparable,
                    placed({spacing * top.x, spacing * top.y}), law.peak + top.value};
}

}  // namespace subrayleigh
