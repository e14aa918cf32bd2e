#include "inference/marginal/aim_lattice.hpp"

#include <deque>
#include <unordered_set>

namespace subrayleigh {
namespace {

/// Nodes lie so many times the least possible width of a peak apart. A normal law then sums to
/// 1e-3.
constexpr double kNodeSpacing = 1.6;
/// The sum spreads from every node within this of the highest, in the logarithm.
constexpr double kSpreadsAbove = 7;
/// From a node within this of the highest it also leaps so many nodes, over any zero beside it.
constexpr double kLeapsAbove = 3;
constexpr int kLeap = 3;
/// A scan goes out to three deviations in so many strides, and climbs from so many of its nodes.
constexpr int kScanStrides = 7, kScanClimbs = 4;
constexpr std::size_t kMostLatticeNodes = 3000;
/// Where the integrand is this far down, in the logarithm, a parabola serves twice as far.
constexpr double kFaintBelow = 3;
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

  /// The unknowns that go with this shift from `at`.
  Parameters moved(const Likelihood& likelihood, Parameters at, Point shift) const {
    for (int k : over) at[k] += mean[k] + dot({along_x[k], along_y[k]}, shift - centre);
    likelihood.confine(at);
    return at;
  }

  const Selection& over;
  Parameters mean, along_x, along_y;
  Square covariance;
  Point centre;
  Parabola precision;  ///< The squared distance from the centre, in standard deviations.
  double determinant, peak, log_mass;
};

/// The sorter's log-likelihood near one shift of the aim.
class ShiftedCounts {
 public:
  /// `at` holds the unknowns at that shift.
  ShiftedCounts(SorterTerm& sorter, const Parameters& at, Point shift, const AimLaw& law)
      : centre(shift) {
    const Selection& over = law.over;
    for (int e = 0; e < sorter.size(); ++e) {
      const std::vector<Count>& counts = sorter.counts(e, at);
      Exposure& exposure = exposures_.emplace_back();
      exposure.refitted = counts.size() > 1;
      for (const Count& count : counts) {
        const AimMatrix& h = count.aim_hessian;
        const Point slope{dot(count.jacobian, law.along_x, over),
                          dot(count.jacobian, law.along_y, over)};
        const Parabola mean{count.mean, slope, h[0][0] / 2, h[0][1], h[1][1] / 2};
        exposure.total.add(mean);
        light += count.light;
        // The variance that the aim explains follows from the inverse of its precision.
        const double explained = law.determinant * law.precision(across(slope));
        if (shift == Point{}) {
          unexplained +=
              std::max(quadratic_form(law.covariance, count.jacobian, over) - explained, 0.0) /
              (count.mean + 0.1);
        }
        if (count.observed > 0) seen_.push_back({mean, count.observed});
      }
      exposure.end = seen_.size();
    }
  }

  /// Without the exposure that is `skipped`.
  double operator()(Point shift, std::size_t skipped = -1) const {
    const Point d = shift - centre;
    double sum = 0, product = 1;
    for (std::size_t e = 0, i = 0; e < exposures_.size(); i = exposures_[e++].end) {
      if (e == skipped) continue;
      const auto& [total, end, refitted] = exposures_[e];
      const double all = total(d);
      // A new fit of the exposure's own flux wins some back.
      sum += refitted * square(all - total.value) / (2 * total.value) - all;
      for (; i < end; ++i) {
        const auto& [mean, observed] = seen_[i];
        const double ratio = std::max(mean(d), kLeastOfParabola * mean.value) / observed;
        sum += observed;
        if (observed == 1 && product > 1e-50 && product < 1e50) {
          product *= ratio;
        } else {
          sum += observed * std::log(ratio);
        }
      }
    }
    return std::min(sum + std::log(product), 0.0);
  }

  /// Where a lobe at this shift may have another: beyond the zeros of each exposure's two steepest
  /// counts. Each comes with what the other exposures make of it.
  std::vector<std::pair<Point, double>> mirror_images(Point shift) const {
    std::vector<std::pair<Point, double>> images;
    for (std::size_t e = 0, i = 0; e < exposures_.size(); i = exposures_[e++].end) {
      std::vector<Seen> own(seen_.begin() + i, seen_.begin() + exposures_[e].end);
      const auto bend = [](const Seen& one) { return one.mean.xx + one.mean.yy; };
      std::sort(own.begin(), own.end(), [&](auto& a, auto& b) { return bend(a) > bend(b); });
      own.resize(std::min<std::size_t>(own.size(), 2));
      for (const Seen& one : own) {
        const Point image = centre + one.mean.mirrored(shift - centre);
        images.emplace_back(image, (*this)(image, e));
      }
    }
    return images;
  }

  Point centre;
  double light = 0, unexplained = 0;

 private:
  struct Seen {
    Parabola mean;
    double observed;
  };
  struct Exposure {
    Parabola total;
    std::size_t end = 0;  ///< Of its counts among those that were seen.
    bool refitted = false;
  };
  std::vector<Seen> seen_;
  std::vector<Exposure> exposures_;
};

/// The nodes that hold the integrand's mass, found by spreading from each lobe.
class Lattice {
 public:
  struct Node {
    int x, y;
    double value, parent;
  };

  Lattice(Likelihood& likelihood, const Parameters& at, const AimLaw& law, double cubic_error)
      : likelihood_(likelihood),
        at_(at),
        law_(law),
        down_(likelihood.instrument().dimensions() - 1) {
    const double sharpness = likelihood.instrument().sharpness(), light = expand({}).light;
    // No photon tells more of a shift than its quantum information, which is one.
    const double rest = std::max(law.precision.xx, down_ * law.precision.yy);
    spacing_ = kNodeSpacing / std::sqrt(rest + light * square(sharpness));
    trusted_ = std::cbrt(cubic_error / (light + 1)) / sharpness;
    // A mixture of modes has zeros along curves, which a parabola follows less far.
    for (int e = 0; e < likelihood.sorter().size(); ++e) {
      if (!likelihood.sorter().exposure(e).program) continue;
      trusted_ /= 2;
      break;
    }
  }

  bool separable() const { return parabolas_[0].unexplained < kSeparable; }

  /// False if the mass does not fit.
  bool fill(bool scan) {
    visit(0, 0, kInfinity);
    if (scan) scan_law();
    if (!spread()) return false;
    std::vector<Point> lobes{place(top_)};
    for (std::size_t i = 0; i < lobes.size(); ++i) {
      for (const auto& [image, others] : near(lobes[i], trusted_).mirror_images(lobes[i])) {
        if (!(others + prior(image) > top_.value - kSpreadsAbove)) continue;
        if (!(norm(image) < square(1e8 * spacing_))) return false;
        const std::size_t before = nodes_.size();
        visit(std::lround(image.x / spacing_), std::lround(image.y / spacing_), kInfinity);
        if (nodes_.size() == before) continue;
        const Node summit = climb(nodes_.back());
        if (summit.value > top_.value - kSpreadsAbove) lobes.push_back(place(summit));
        if (!spread()) return false;
      }
    }
    return true;
  }

  double peak() const { return top_.value; }
  Parameters top() const { return unknowns(place(top_)); }
  /// The logarithm of the mean of the sorter's likelihood under the law.
  double log_mean() const {
    double sum = 0;
    for (const Node& node : nodes_) sum += std::exp(node.value - top_.value);
    const double cell = std::pow(spacing_ / kSqrtTwoPi, 1 + down_) / std::sqrt(law_.determinant);
    return top_.value + std::log(sum * cell);
  }

 private:
  Point place(const Node& node) const { return {spacing_ * node.x, spacing_ * node.y}; }
  double prior(Point shift) const { return -law_.precision(shift - law_.centre) / 2; }
  Parameters unknowns(Point shift) const { return law_.moved(likelihood_, at_, shift); }

  const ShiftedCounts& expand(Point shift) {
    return parabolas_.emplace_back(likelihood_.sorter(), unknowns(shift), shift, law_);
  }
  const ShiftedCounts& near(Point shift, double within) {
    const auto closer = [&](auto& a, auto& b) {
      return norm(a.centre - shift) < norm(b.centre - shift);
    };
    const ShiftedCounts& best = *std::min_element(parabolas_.begin(), parabolas_.end(), closer);
    return norm(best.centre - shift) < square(within) ? best : expand(shift);
  }

  void visit(long x, long y, double parent) {
    if (!visited_.insert(static_cast<long long>(y) * (1LL << 32) + x).second) return;
    Node node{static_cast<int>(x), static_cast<int>(y), 0, parent};
    const double within = trusted_ * (parent < top_.value - kFaintBelow ? 2 : 1);
    node.value = near(place(node), within)(place(node)) + prior(place(node));
    nodes_.push_back(node);
    if (node.value > top_.value) top_ = node;
  }
  void visit_beside(Node node, int stride = 1) {
    for (int side : {-stride, stride}) {
      visit(node.x + side, node.y, node.value);
      visit(node.x, node.y + down_ * side, node.value);
    }
  }

  void scan_law() {
    const double reach = 3 / (std::sqrt(law_.precision.xx) * spacing_);
    if (!(reach + std::sqrt(norm(law_.centre)) / spacing_ < 1e8)) return;
    const long stride = std::max<long>(std::lround(reach / kScanStrides), kLeap),
               half = std::lround(reach / stride);
    const long x = std::lround(law_.centre.x / spacing_), y = std::lround(law_.centre.y / spacing_);
    for (long j = -down_ * half; j <= down_ * half; ++j) {
      for (long i = -half; i <= half; ++i) {
        if (i * i + j * j <= half * half) visit(x + i * stride, y + j * stride, -kInfinity);
      }
    }
    std::vector<Node> best = nodes_;
    std::stable_sort(best.begin(), best.end(), [](auto& a, auto& b) { return a.value > b.value; });
    best.resize(std::min<std::size_t>(best.size(), kScanClimbs));
    for (const Node& node : best) climb(node);
  }

  /// Uphill, through new nodes.
  Node climb(Node best) {
    for (;;) {
      const std::size_t first = nodes_.size();
      const double height = best.value;
      visit_beside(best);
      for (std::size_t i = first; i < nodes_.size(); ++i) {
        if (nodes_[i].value > best.value) best = nodes_[i];
      }
      if (!(best.value > height) || nodes_.size() > kMostLatticeNodes) return best;
    }
  }

  bool spread() {
    for (; next_ < nodes_.size(); ++next_) {
      if (nodes_.size() > kMostLatticeNodes) return false;
      // A node on a zero must not end the search, so one more step is taken past a high one.
      const double height = std::max(nodes_[next_].value, nodes_[next_].parent - kSpreadsAbove / 2);
      if (height > top_.value - kSpreadsAbove) visit_beside(nodes_[next_]);
      if (nodes_[next_].value > top_.value - kLeapsAbove) visit_beside(nodes_[next_], kLeap);
    }
    return true;
  }

  Likelihood& likelihood_;
  const Parameters& at_;
  const AimLaw& law_;
  int down_;
  double spacing_, trusted_;
  std::deque<ShiftedCounts> parabolas_;
  std::vector<Node> nodes_;
  std::size_t next_ = 0;
  std::unordered_set<long long> visited_;
  Node top_{0, 0, -kInfinity, 0};
};

}  // namespace

std::optional<LatticeSum> sum_over_aims(Likelihood& likelihood, const Parameters& at,
                                        const Selection& over, double cubic_error, bool scan) {
  if (!over.has(kX) && !over.has(kPointingX)) return {};
  const std::vector<bool> all(likelihood.sorter().size(), true);
  const AimLaw law(likelihood, {at, likelihood.expand(at, over, &all)}, over);
  if (all.empty())
    return LatticeSum{law.log_mass, true, law.moved(likelihood, at, law.centre), law.peak};
  Lattice lattice(likelihood, at, law, cubic_error);
  if (!lattice.fill(scan)) return {};
  const double found = law.log_mass + lattice.log_mean();
  if (!std::isfinite(found)) return {};
  return LatticeSum{found, lattice.separable(), lattice.top(), law.peak + lattice.peak()};
}

}  // namespace subrayleigh
