#include "planning/outcome_sum.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/inversion.hpp"

namespace subrayleigh {
namespace {

/// The outcomes first + i * stride, for i below `count`, at one misalignment.
struct Lattice {
  double weight, mean, first, stride, count;
  double last() const { return first + stride * (count - 1); }
};

/// `kink` is the count below which every estimate is zero.
Lattice lattice_of(double weight, double mean, double total, double kink, bool every_outcome) {
  const double variance = mean * (1 - mean / total), deviation = std::sqrt(variance);
  const double reach = 12 + std::sqrt(144 + 72 * variance);
  double first = std::max(std::ceil(mean - reach), 0.0), stride = 1;
  const double last = std::min(std::floor(mean + reach), total);
  if (!every_outcome && first > 0 && last < total) {
    stride = std::floor(0.6 * deviation);
    if (std::abs(kink - mean) < 6.5 * deviation) {
      // At this phase the leading error of a square root's kink, a Hurwitz zeta value, vanishes.
      stride = deviation > 200 ? std::floor(deviation / 40) : 1;
      const double anchor = std::round(kink + 0.344 * stride);
      first = anchor - stride * std::floor((anchor - first) / stride);
    }
  }
  return {weight, mean, first, stride, std::floor((last - first) / stride) + 1};
}

std::vector<Lattice> lattices_of(const Instrument& instrument, const Inversion& inversion,
                                 double theta, double total, double deviation, bool every_outcome) {
  const bool symmetric = instrument.source().symmetric();
  const double step = std::min(0.4, std::max(0.1 / deviation, 0.02));
  const int half = deviation > 0 ? static_cast<int>(8.1 / step) + 1 : 0;
  std::vector<Lattice> lattices;
  for (int i = symmetric ? 0 : -half; i <= half; ++i) {
    const double z = step * i, share = inversion.counted(inversion.leak(theta, z * deviation));
    const double mean = total * std::clamp(share, 1e-200, 1 - 1e-15);
    lattices.push_back(lattice_of((symmetric && i > 0 ? 2 : 1) * std::exp(-z * z / 2), mean, total,
                                  total * inversion.offset(), every_outcome));
  }
  return lattices;
}

/// The estimate from each count: a table if there are few, and else a fit in a variable in which
/// it is smooth.
class Estimates {
 public:
  Estimates(const Inversion& inversion, double total, double deviation, double first, double last,
            double tolerance)
      : inversion_(inversion), total_(total), first_(first) {
    const auto exact = [&](double root) { return inversion.mean_size(root * root, deviation); };
    // The estimate can rise without bound as the last few photons leave the mode.
    const double end = std::min(last, total - 20);
    if (end - first > 40 && root(end) > root(first)) {
      fit_.emplace(exact, root(first), root(end), tolerance);
      first_ = end + 1;
    }
    for (double k = first_; k <= last && (k == first_ || root(k) > 0 || k < first_ + 64); ++k) {
      table_.push_back(exact(root(k)));
    }
  }

  double operator()(double k) const {
    if (k < first_) return (*fit_)(root(k));
    return table_[static_cast<std::size_t>(std::min<double>(k - first_, table_.size() - 1))];
  }

 private:
  double root(double k) const {
    return std::sqrt(std::max((k / total_ - inversion_.offset()) / inversion_.gain(), 0.0));
  }

  const Inversion& inversion_;
  double total_, first_;
  std::optional<Piecewise> fit_;
  Vector table_;
};

double sum_outcomes(const std::vector<Lattice>& lattices, const Estimates& estimates, double theta,
                    double total) {
  constexpr int kBlock = 256;
  double errors[kBlock] = {}, weights = 0, mse = 0;
  for (const Lattice& lattice : lattices) {
    OutcomeSums sums{0, 0};
    for (double done = 0; done < lattice.count; done += kBlock) {
      check_interrupt();
      const int count = static_cast<int>(std::min<double>(lattice.count - done, kBlock));
      const double first = lattice.first + lattice.stride * done;
      for (int i = 0; i < count; ++i) {
        errors[i] = square(estimates(first + lattice.stride * i) - theta);
      }
      const OutcomeSums block =
          kernels().outcome_sum(first, lattice.stride, count, total, lattice.mean, errors);
      sums = {sums.weight + block.weight, sums.weighted + block.weighted};
    }
    weights += lattice.weight;
    mse += lattice.weight * sums.weighted / sums.weight;
  }
  return mse / weights;
}

}  // namespace

double sorter_mse(const Prospect& prospect, const SorterBudget& budget, double misalignment_std,
                  Estimator estimator, bool every_outcome) {
  const Instrument& instrument = prospect.instrument;
  const Sorter& sorter = instrument.sorter();
  const double theta = prospect.theta;
  if (!plain(instrument) || !sorter.modes->traits().matched_binary ||
      sorter.crosstalk[1][1] < sorter.crosstalk[1][0] + 0.01) {
    return clipped_mse(theta, aimed_information(prospect, budget, square(misalignment_std)));
  }
  const double light = sorter.efficiency * budget.photons;
  const double counts = light + budget.time * (sorter.dark_counts[0] + sorter.dark_counts[1]);
  const double total = std::round(counts);
  if (total < 1) return theta * theta;
  const Inversion inversion(
      instrument, estimator == Estimator::cubic && has_cubic(instrument),
      (light * sorter.crosstalk[1][0] + budget.time * sorter.dark_counts[1]) / counts,
      light * (sorter.crosstalk[1][1] - sorter.crosstalk[1][0]) / counts);
  const auto lattices =
      lattices_of(instrument, inversion, theta, total, misalignment_std, every_outcome);
  double first = total, last = 0;
  for (const Lattice& lattice : lattices) {
    first = std::min(first, lattice.first);
    last = std::max(last, lattice.last());
  }
  // A small share of the least error that the estimate can have.
  const double error =
      (1 / std::sqrt(total) + square(misalignment_std) / (theta + misalignment_std + 1e-100)) /
      std::sqrt(instrument.source().moment(2));
  const Estimates estimates(inversion, total, misalignment_std, first, last,
                            (every_outcome ? 1e-7 : 1e-5) * error);
  return sum_outcomes(lattices, estimates, theta, total);
}

}  // namespace subrayleigh
