#include "inference/marginal/aim_lattice.hpp"

#include <bitset>

namespace subrayleigh {
namespace {

/// Nodes lie so many times the least possible width of a peak apart. A normal law then sums to
/// 1e-5.
constexpr double kNodeSpacing = 1.3;
/// The sum spreads from every node within this of the highest, in the logarithm.
constexpr double kSpreadsAbove = 8;
constexpr int kLatticeHalf = 63, kLatticeSide = 2 * kLatticeHalf + 1;
constexpr std::size_t kMostLatticeNodes = 3000;
/// A parabola may go negative where its mean cannot. It is held at this share of its middle value.
constexpr double kLeastOfParabola = 0.003;
/// In PSF widths: within this of its axis a sorter's counts are close to squares.
constexpr double kNearNull = 0.4;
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
  /// The mirror image of a shift in the floor of its valley. It is the same if there is none.
  Point mirrored(Point d) const {
    const double steepest = (xx + yy + std::hypot(xx - yy, xy)) / 2;
    if (!(steepest > 0)) return d;
    const Point either = xx > yy ? Point{steepest - yy, xy / 2} : Point{xy / 2, steepest - xx};
    const Point across_valley = norm(either) > 0 ? either : Point{1, 0};
    const Point gradient = slope + Point{2 * xx * d.x + xy * d.y, xy * d.x + 2 * yy * d.y};
    return d - dot(gradient, across_valley) / (steepest * norm(across_valley)) * across_valley;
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
      // Under a pointing error a mirror image lies far across the null. The curvature at this share
      // of the way out is the mean one between the two, which keeps the vertex on the axis.
      const bool mirrors =
          over.has(kPointingX) && norm(sorter.exposure(e).offset(at)) < square(kNearNull);
      const double inwards = mirrors ? 1 / std::sqrt(3.0) : 1;
      const std::vector<Count>& counts = sorter.counts(e, at, inwards);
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

  /// Where a lobe at this shift may have another, beyond a zero of each count.
  std::vector<Point> mirror_images(Point shift) const {
    std::vector<Point> images;
    for (const Seen& one : seen_) images.push_back(one.mean.mirrored(shift));
    return images;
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

/// The nodes that hold the integrand's mass, found by spreading from each lobe.
class Lattice {
 public:
  struct Node {
    int x, y;
    double value, parent;
  };

  Lattice(const ShiftedCounts& counts, const AimLaw& law, double spacing, int axes)
      : counts_(counts), law_(law), spacing_(spacing), down_(axes - 1) {}

  /// False if the mass does not fit.
  bool fill() {
    visit(0, 0, kInfinity);
    if (!spread()) return false;
    std::vector<Point> lobes{place(top_)};
    for (std::size_t i = 0; i < lobes.size(); ++i) {
      for (Point image : counts_.mirror_images(lobes[i])) {
        const double x = std::round(image.x / spacing_), y = std::round(image.y / spacing_);
        if (!(value(image) > top_.value - kSpreadsAbove)) continue;
        if (std::max(std::abs(x), std::abs(y)) >= kLatticeHalf) return false;
        if (visit(static_cast<int>(x), static_cast<int>(y), kInfinity)) lobes.push_back(image);
        if (!spread()) return false;
      }
    }
    return true;
  }

  const Node& top() const { return top_; }
  Point place(const Node& node) const { return {spacing_ * node.x, spacing_ * node.y}; }
  double log_sum() const {
    double sum = 0;
    for (const Node& node : nodes_) sum += std::exp(node.value - top_.value);
    return top_.value + std::log(sum);
  }

 private:
  double value(Point shift) const {
    return counts_(shift) - law_.precision(shift - law_.centre) / 2;
  }

  bool visit(int x, int y, double parent) {
    const int index = (y + kLatticeHalf) * kLatticeSide + x + kLatticeHalf;
    if (visited_[index]) return false;
    visited_[index] = true;
    nodes_.push_back({x, y, value({spacing_ * x, spacing_ * y}), parent});
    if (nodes_.back().value > top_.value) top_ = nodes_.back();
    return true;
  }

  bool spread() {
    for (; next_ < nodes_.size(); ++next_) {
      const auto [x, y, height, parent] = nodes_[next_];
      // A node on a zero must not end the search, so one more step is taken past a high one.
      if (std::max(height, parent - kSpreadsAbove / 2) < top_.value - kSpreadsAbove) continue;
      if (std::max(std::abs(x), std::abs(y)) == kLatticeHalf || nodes_.size() > kMostLatticeNodes)
        return false;
      for (int side : {-1, 1}) {
        visit(x + side, y, height);
        visit(x, y + down_ * side, height);
      }
    }
    return true;
  }

  const ShiftedCounts& counts_;
  const AimLaw& law_;
  double spacing_;
  int down_;
  std::vector<Node> nodes_;
  std::size_t next_ = 0;
  std::bitset<kLatticeSide * kLatticeSide> visited_;
  Node top_{0, 0, -kInfinity, 0};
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
  Lattice lattice(counts, law, spacing, axes);
  if (!lattice.fill()) return {};
  const double cell = std::pow(spacing / kSqrtTwoPi, axes) / std::sqrt(law.determinant);
  const double found = law.log_mass + lattice.log_sum() + std::log(cell);
  if (!std::isfinite(found)) return {};
  return LatticeSum{found, counts.unexplained < kSeparable, placed(lattice.place(lattice.top())),
                    law.peak + lattice.top().value};
}

}  // namespace subrayleigh
