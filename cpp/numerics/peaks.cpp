#include "numerics/peaks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

constexpr int kFewestNodes = 24;
constexpr int kMostGrids = 100;

int node_count(double wanted, int most) {
  return (static_cast<int>(std::fmin(std::fmax(wanted, kFewestNodes), most)) + 7) / 8 * 8;
}

/// Values on an even grid, mirrored for two nodes past each end.
class Row {
 public:
  double* data() { return values_.data() + 2; }
  double operator[](int i) const { return values_[i + 2]; }
  void mirror(int count) {
    for (int i = 1; i <= 2; ++i) {
      data()[-i] = data()[i];
      data()[count - 1 + i] = data()[count - 1 - i];
    }
  }
  double bend(int i) const { return 2 * (*this)[i] - (*this)[i - 1] - (*this)[i + 1]; }
  bool peak(int i) const { return (*this)[i] > (*this)[i - 1] && (*this)[i] >= (*this)[i + 1]; }

 private:
  std::array<double, kMostNodes + 4> values_;
};

struct Grid {
  int count;
  double step, top;
  std::array<double, kMostNodes> x;
  Row log, weight;

  Peak vertex(int i) const {
    const double bend = std::max(log.bend(i), 1e-2), tilt = (log[i + 1] - log[i - 1]) / 2;
    const double shift = std::clamp(tilt / bend, -0.5, 0.5);
    return {x[i] + step * shift, step / std::sqrt(bend), log[i] + shift * tilt / 2};
  }
};

class Zoom {
 public:
  Zoom(const LogIntegrand& f, Exponential exponential, std::vector<Peak>* peaks)
      : f_(f), exponential_(exponential), peaks_(peaks) {}

  /// A range that is a guess at a peak of `height` is given up, with nothing added, unless it
  /// holds the whole of such a peak.
  bool cover(double low, double high, int count, std::optional<double> height = {}) {
    Grid grid;
    grid.count = count;
    grid.step = (high - low) / (count - 1);
    for (int i = 0; i < count; ++i) grid.x[i] = low + grid.step * i;
    f_(grid.x.data(), count, grid.log.data());
    ++grids_;
    const Row& y = grid.log;
    grid.log.mirror(count);
    const auto top = std::max_element(grid.log.data(), grid.log.data() + count) - grid.log.data();
    grid.top = grid.log.data()[top];
    if (height && (grid.top < *height || std::max(y[0], y[count - 1]) > grid.top - kPeakCut)) {
      return false;
    }
    if (grid.top > best_.value) best_ = {grid.x[top], 0, grid.top};
    exponential_(grid.log.data(), grid.top, count, grid.weight.data());
    grid.weight.mirror(count);

    // Two nodes of margin: of twin peaks, one can hide a cell away from the other's peak.
    int first = -1, last = -1;
    for (int i = 0; i < count; ++i) {
      const double bound = y[i] + (y.peak(i) ? y.bend(i) / 2 : 0);
      // A coarser grid may have hit a needle that this one steps over.
      if (bound < best_.value - kPeakCut && !(std::abs(grid.x[i] - best_.x) <= grid.step)) continue;
      if (first >= 0 && i - 2 > last) {
        settle(grid, first, last);
        first = -1;
      }
      if (first < 0) first = std::max(i - 2, 0);
      last = std::min(i + 2, count - 1);
    }
    if (first >= 0) settle(grid, first, last);
    return true;
  }

  PeakSum result() const {
    const double mean = first_ / mass_;
    return {level_ + std::log(mass_), origin_ + mean, std::max(second_ / mass_ - mean * mean, 0.0),
            top_};
  }

 private:
  void settle(const Grid& grid, int first, int last) {
    const Row &y = grid.log, &w = grid.weight;
    int top = first, peaks = 0;
    double power = 0, roughness = 0;
    for (int i = first; i <= last; ++i) {
      if (y[i] > y[top]) top = i;
      peaks += y.peak(i);
      power += square(w[i]);
      roughness += square(w[i - 2] + w[i + 2] - 4 * (w[i - 1] + w[i + 1]) + 6 * w[i]);
    }
    // A Gaussian passes at steps of 0.9 deviations, where the trapezoid rule errs by 1e-10.
    // Twin peaks can pass as one smooth bump, but the bend of their outer flanks gives them away.
    const double flank = std::min(first > 0 ? y.bend(first + 2) : kInfinity,
                                  last < grid.count - 1 ? y.bend(last - 2) : kInfinity);
    const bool resolved =
        y[top] > grid.top - 200 && roughness <= 1.5 * power && (flank < 1.2 || flank == kInfinity);
    const int cells = last - first;
    if (resolved || grids_ > kMostGrids || 3 * cells > 2 * kMostNodes ||
        grid.step < 1e-14 * std::abs(grid.x[top])) {
      return add(grid, first, last, top);
    }
    const double bend = y.bend(top);
    const double twist =
        std::max(std::abs(y.bend(top + 1) - bend), std::abs(y.bend(top - 1) - bend));
    if (peaks == 1 && bend > 2 && twist < 0.6 * bend && top > 1 && top < grid.count - 2) {
      const Peak peak = grid.vertex(top);
      const double half = 7 * peak.width + 0.4 * grid.step * twist / bend;
      if (peak.x - half >= grid.x[0] && peak.x + half <= grid.x[grid.count - 1] &&
          cover(peak.x - half, peak.x + half, kFewestNodes, y[top] - 1)) {
        return;
      }
    }
    const double wanted = std::clamp(1.4 * cells * std::sqrt(std::max(bend, 0.0)), 2.0 * cells,
                                     std::max(40.0, 2.0 * cells));
    cover(grid.x[first], grid.x[last], node_count(wanted, kMostNodes));
  }

  void add(const Grid& grid, int first, int last, int top) {
    if (mass_ == 0) origin_ = grid.x[top];
    double mass = 0, moment = 0, second = 0;
    for (int i = first; i <= last; ++i) {
      const double w = grid.weight[i] * (i == 0 || i == grid.count - 1 ? 0.5 : 1);
      const double x = grid.x[i] - origin_;
      mass += w;
      moment += w * x;
      second += w * x * x;
      if (i != top && !(peaks_ && grid.log.peak(i))) continue;
      const Peak peak = grid.vertex(i);
      if (peaks_) peaks_->push_back(peak);
      if (peak.value > top_.value) top_ = peak;
    }
    const double level = std::max(level_, grid.top);
    const double old = mass_ > 0 ? std::exp(level_ - level) : 0;
    const double fresh = grid.step * (grid.top < level ? std::exp(grid.top - level) : 1);
    mass_ = old * mass_ + fresh * mass;
    first_ = old * first_ + fresh * moment;
    second_ = old * second_ + fresh * second;
    level_ = level;
  }

  const LogIntegrand& f_;
  Exponential exponential_;
  std::vector<Peak>* peaks_;
  int grids_ = 0;
  double level_ = -kInfinity, origin_ = 0, mass_ = 0, first_ = 0, second_ = 0;
  Peak best_{0, 0, -kInfinity};  ///< The highest node of any grid.
  Peak top_{0, 0, -kInfinity};   ///< The highest peak that has been added.
};

/// The weights that give a mean over a normal law, and the two highest Hermite terms of a function.
struct HermiteNodes {
  std::array<double, 8> z, weight, sixth, seventh;

  HermiteNodes() {
    Rule rule = gauss_hermite(8);
    std::array<int, 8> order{0, 1, 2, 3, 4, 5, 6, 7};
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return rule.nodes[a] < rule.nodes[b]; });
    for (int i = 0; i < 8; ++i) {
      const double x = z[i] = rule.nodes[order[i]], u = x * x;
      weight[i] = rule.weights[order[i]];
      sixth[i] = (((u - 15) * u + 45) * u - 15) / std::sqrt(720.0);
      seventh[i] = x * (((u - 21) * u + 105) * u - 105) / std::sqrt(5040.0);
    }
  }
};

const HermiteNodes kHermite;

}  // namespace

std::optional<PeakSum> integrate_near_normal(const LogIntegrand& f, Exponential exponential,
                                             double middle, double deviation) {
  std::array<double, 8> x, log, ratio;
  for (int i = 0; i < 8; ++i) x[i] = middle + deviation * kHermite.z[i];
  f(x.data(), 8, log.data());
  const auto top = std::max_element(log.begin(), log.end()) - log.begin();
  const Peak peak{x[top], deviation, log[top]};
  for (int i = 0; i < 8; ++i) log[i] += square(kHermite.z[i]) / 2;
  exponential(log.data(), peak.value, 8, ratio.data());
  double mass = 0, first = 0, second = 0, sixth = 0, seventh = 0;
  for (int i = 0; i < 8; ++i) {
    const double term = kHermite.weight[i] * ratio[i];
    mass += term;
    first += term * kHermite.z[i];
    second += term * square(kHermite.z[i]);
    sixth += term * kHermite.sixth[i];
    seventh += term * kHermite.seventh[i];
  }
  // The rule misses only terms from the sixteenth on.
  if (!(square(sixth) + square(seventh) < square(0.01 * mass))) return {};
  const double mean = first / mass;
  return PeakSum{peak.value + std::log(mass * kSqrtTwoPi * deviation), middle + deviation * mean,
                 square(deviation) * (second / mass - mean * mean), peak};
}

PeakSum integrate_peaks(const LogIntegrand& f, Exponential exponential, double low, double high,
                        double smooth, std::vector<Peak>* peaks) {
  Zoom zoom(f, exponential, peaks);
  zoom.cover(low, high, node_count((high - low) / smooth, kMostNodes));
  return zoom.result();
}

std::optional<PeakSum> integrate_known_peak(const LogIntegrand& f, Exponential exponential,
                                            double low, double high, double height) {
  Zoom zoom(f, exponential, nullptr);
  if (!zoom.cover(low, high, kFewestNodes, height)) return {};
  return zoom.result();
}

std::optional<PeakSum> sketch_peak(const LogIntegrand& f, Exponential exponential, double middle,
                                   double step) {
  std::array<double, 8> x, log, weight;
  for (int i = 0; i < 8; ++i) x[i] = middle + step * (i - 3.5);
  f(x.data(), 8, log.data());
  const auto top = std::max_element(log.begin(), log.end()) - log.begin();
  exponential(log.data(), log[top], 8, weight.data());
  double mass = 0, first = 0, second = 0;
  for (int i = 0; i < 8; ++i) {
    mass += weight[i];
    first += weight[i] * i;
    second += weight[i] * i * i;
  }
  const double mean = first / mass, variance = second / mass - mean * mean;
  if (std::max(weight[0], weight[7]) > 0.1 || !(variance > 0.28)) return {};
  return PeakSum{log[top] + std::log(mass * step),
                 x[0] + step * mean,
                 variance * step * step,
                 {x[top], step * std::sqrt(variance), log[top]}};
}

}  // namespace subrayleigh
