#include "inference/marginal/aim_integral.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/marginal/count_series.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// With fewer counts than this, the saddle point is reached from no tilt in a few steps.
constexpr std::size_t kManySeen = 32;
/// So many stretches follow a drift far more finely than any counts can.
constexpr int kMostExposures = 128;

/// The lower Cholesky factor, with a column of zeros for each direction that is known.
AimMatrix aim_root(const AimMatrix& covariance) {
  AimMatrix root{};
  for (int b = 0; b < 4; ++b) {
    for (int a = b; a < 4; ++a) {
      double rest = covariance[a][b];
      for (int k = 0; k < b; ++k) rest -= root[a][k] * root[b][k];
      if (a == b && !(rest > 1e-14 * covariance[b][b])) break;
      root[a][b] = a == b ? std::sqrt(rest) : rest / root[b][b];
    }
  }
  return root;
}

/// The normal law that the rest of the likelihood becomes when each count's mean is tilted by
/// exp(s) - 1, and the logarithm of its mass.
class Saddle {
 public:
  /// `gradient` is that of the counts and the rest together.
  Saddle(const std::vector<Count>& counts, const Square& rest, const Parameters& gradient,
         const Selection& over, const Parameters& ridge)
      : counts_(counts), rest_(rest), over_(over), gradient_(gradient), ridge_(ridge) {
    for (std::size_t i = 0; i < counts.size(); ++i) {
      if (counts[i].observed > 0) seen_.push_back(i);
    }
  }

  /// Nothing if the means curve so that there is no such law.
  std::optional<double> log_integral() {
    if (few_counts(counts_) && tilt({})) {
      if (const double exact = expanded(); !std::isnan(exact)) return exact;
    }
    Vector tilts(counts_.size());
    if (!start_at_counts(tilts) && !tilt(tilts)) return {};
    for (int iteration = 0;; ++iteration) {
      check_interrupt();
      Parameters step(static_cast<int>(seen_.size()));
      const auto [gain, log_determinant] = plan(tilts, step);
      const double before = value_;
      // What is still promised is then no guide to what is left.
      if (iteration == 60 && gain > 1) return {};
      if (gain < 1e-6 || iteration == 60) return before - gain - log_determinant / 2;
      Vector next = tilts;
      for (double share = 1;; share *= 0.4) {
        if (share < 1e-9) return before - log_determinant / 2;
        for (std::size_t r = 0; r < seen_.size(); ++r) {
          next[seen_[r]] = tilts[seen_[r]] + std::clamp(share * step[r], -3.0, 3.0);
        }
        if (tilt(next) && value_ < before) break;
      }
      tilts = next;
    }
  }

 private:
  /// With many counts, the tilts start where each mean is just below its count. From zero, the
  /// small errors of all their steps would add up, and leave the region in which the law exists.
  bool start_at_counts(Vector& tilts) {
    if (seen_.size() < kManySeen) return false;
    double total = 0;
    for (std::size_t i : seen_) total += counts_[i].observed;
    Vector own = tilts;
    for (double below = 0.3 / std::sqrt(total); below < 1; below *= 4) {
      for (std::size_t i : seen_) own[i] = std::log(counts_[i].observed / counts_[i].mean) - below;
      if (!tilt(own)) continue;
      tilts = own;
      return true;
    }
    return false;
  }

  /// A count's mean and its slopes at the mean of the tilted law.
  Count centred(Count count) const {
    const AimVector shift = aim_part(mean_);
    count.mean += dot(count.jacobian, mean_, over_);
    for (int a = 0; a < 4; ++a) {
      double turn = 0;
      for (int b = 0; b < 4; ++b) turn += count.aim_hessian[a][b] * shift[b];
      count.mean += turn * shift[a] / 2;
      count.jacobian[kPointingX + a] += turn;
      if (a < 2) count.jacobian[kX + a] += turn;
    }
    return count;
  }

  double expanded() const {
    if (seen_.empty()) return value_;
    const Square covariance = factors_->inverse();
    std::vector<QuadraticCount> counts;
    std::vector<Parameters> spreads;
    double sum = value_;
    for (std::size_t i : seen_) {
      const Count c = centred(counts_[i]);
      spreads.push_back(times(covariance, c.jacobian, over_));
      counts.push_back(
          {static_cast<int>(c.observed), c.mean, aim_part(spreads.back()), c.aim_hessian, {}});
      for (const Parameters& spread : spreads)
        counts.back().shared.push_back(dot(spread, c.jacobian, over_));
      sum += stirling_rest(c.observed);
    }
    return sum + log_mean_product(counts, aim_covariance(covariance));
  }

  /// With no tilts, each is minus infinity: the law is the one for no count at all.
  bool tilt(const Vector& tilts) {
    Parameters pull = gradient_;
    AimMatrix bend{};
    value_ = 0;
    for (std::size_t i = 0; i < counts_.size(); ++i) {
      const Count& c = counts_[i];
      const bool tilted = c.observed > 0 && !tilts.empty();
      const double rise = tilted ? std::expm1(tilts[i]) : -1;
      value_ +=
          rise * c.mean - (tilted ? c.observed * tilts[i] : 0) + half_deviance(c.observed, c.mean);
      for (int k : over_) pull[k] += (rise - (c.observed - c.mean) / c.mean) * c.jacobian[k];
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b < 4; ++b) bend[a][b] -= rise * c.aim_hessian[a][b];
      }
    }
    Square curvature = rest_;
    add_aim_matrix(bend, curvature);
    factors_.emplace(curvature, over_, ridge_);
    if (!factors_->positive()) return false;
    mean_ = factors_->solve(pull);
    value_ += (dot(pull, mean_, over_) - factors_->log_determinant()) / 2;
    return true;
  }

  /// Newton's step in the tilts. It returns what that gains, and the log-determinant of the counts'
  /// covariance over that of plain Poisson counts.
  std::array<double, 2> plan(const Vector& tilts, Parameters& step) const {
    const std::size_t n = seen_.size();
    if (n == 0) return {0, 0};
    // The counts' covariance is a diagonal, plus the products of a few loadings for each count.
    const std::vector<Parameters> axes = factors_->whitening();
    const AimMatrix root = aim_root(aim_covariance(factors_->inverse()));
    std::vector<Loadings> loadings(n);
    Parameters diagonal(step.size());
    for (std::size_t r = 0; r < n; ++r) {
      const Count c = centred(counts_[seen_[r]]);
      const double scale = std::exp(tilts[seen_[r]]) / std::sqrt(c.observed);
      for (const Parameters& axis : axes)
        loadings[r].push_back(scale * dot(axis, c.jacobian, over_));
      const AimMatrix half = product(c.aim_hessian, root);
      double expected = c.mean;
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b <= a; ++b) {
          double bend = 0;
          for (int k = a; k < 4; ++k) bend += root[k][a] * half[k][b];
          loadings[r].push_back(scale * bend * (a == b ? std::sqrt(0.5) : 1));
          if (a == b) expected += bend / 2;
        }
      }
      step[r] = std::sqrt(c.observed) - scale * expected;
      diagonal[r] = std::max(scale * expected / std::sqrt(c.observed), 0.3);
    }
    const Parameters slope = step;
    const double log_determinant = solve_low_rank(diagonal, loadings, step);
    const double gain = std::inner_product(slope.begin(), slope.end(), step.begin(), 0.0) / 2;
    for (std::size_t r = 0; r < n; ++r) step[r] /= std::sqrt(counts_[seen_[r]].observed);
    return {gain, log_determinant};
  }

  const std::vector<Count>& counts_;
  const Square& rest_;
  Selection over_;
  Parameters gradient_, ridge_, mean_;
  std::vector<std::size_t> seen_;
  std::optional<Cholesky> factors_;
  double value_ = 0;
};

/// The counts of exposure `next`, which it moves on. Of very many exposures, neighbours on one axis
/// are added up in `pooled`: they have one aim, and each would add its own error to the saddle
/// point.
const std::vector<Count>& pooled_counts(SorterTerm& sorter, const Parameters& at,
                                        const std::vector<bool>& aimed, int& next,
                                        std::vector<Count>& pooled) {
  // The curvature this far out is the mean one between the axis and the aim, which keeps the
  // parabola's vertex on the axis.
  const double inwards = 1 / std::sqrt(3.0);
  const int end = std::min(next + 1 + sorter.size() / kMostExposures, sorter.size());
  const SorterExposure& first = sorter.exposure(next);
  const std::vector<Count>& own = sorter.counts(next++, at, inwards);
  if (next == end) return own;
  pooled = own;
  for (; next < end && aimed[next] && sorter.exposure(next).axis == first.axis &&
         sorter.exposure(next).program == first.program;
       ++next) {
    const std::vector<Count>& more = sorter.counts(next, at, inwards);
    for (std::size_t c = 0; c < more.size(); ++c) {
      pooled[c].observed += more[c].observed;
      pooled[c].mean += more[c].mean;
      for (int k = 0; k < at.size(); ++k) pooled[c].jacobian[k] += more[c].jacobian[k];
      for (int n = 0; n < 16; ++n)
        pooled[c].aim_hessian[n / 4][n % 4] += more[c].aim_hessian[n / 4][n % 4];
    }
  }
  return pooled;
}

}  // namespace

std::vector<bool> aimed_exposures(Likelihood& likelihood, const Maximum& maximum) {
  const SorterTerm& sorter = likelihood.sorter();
  std::vector<Point> axes;
  for (int i = 0; i < sorter.size() && axes.size() < 4; ++i) {
    const Point axis = sorter.exposure(i).axis;
    if (std::find(axes.begin(), axes.end(), axis) == axes.end()) axes.push_back(axis);
  }
  // So few axes leave a mirror image of the aim, or a whole ring.
  const bool few = static_cast<int>(axes.size()) <= likelihood.instrument().dimensions();
  std::vector<bool> aimed(sorter.size(), few);
  if (few) return aimed;
  const Selection over = likelihood.free() - Selection{kSize};
  const double spread = trace(aim_covariance(likelihood.precision(maximum, over).inverse()));
  for (int i = 0; i < sorter.size(); ++i) {
    aimed[i] = norm(sorter.exposure(i).offset(maximum.at)) < std::min(36 * spread, 0.04);
  }
  return aimed;
}

std::vector<Count> informative_counts(Likelihood& likelihood, const Parameters& at,
                                      const std::vector<bool>& aimed) {
  std::vector<Count> informative, pooled;
  for (int i = 0; i < likelihood.sorter().size();) {
    if (!aimed[i]) {
      ++i;
      continue;
    }
    const std::vector<Count>& counts = pooled_counts(likelihood.sorter(), at, aimed, i, pooled);
    const auto brightest = std::max_element(counts.begin(), counts.end(),
                                            [](auto& a, auto& b) { return a.mean < b.mean; });
    const auto weight = [&](const Count& count) {
      if (counts.size() > 1 && &count == &*brightest) return 0.0;
      return norm({count.jacobian[kX], count.jacobian[kY]}) / count.mean +
             std::abs(count.aim_hessian[0][0]) + std::abs(count.aim_hessian[1][1]);
    };
    double most = 0, total = 0, seen = 0;
    for (const Count& count : counts) {
      most = std::max(most, weight(count));
      total += count.mean;
      seen += count.observed;
    }
    for (const Count& own : counts) {
      if (!(weight(own) > 0.1 * most)) continue;
      // With the flux fitted the count is binomial, and so varies less. A rare one is left whole.
      const bool rare = own.observed < std::min<double>(kMostTerms, 0.05 * seen);
      const double factor = counts.size() > 1 && !rare ? total / (total - own.mean) : 1;
      Count& count = informative.emplace_back(own);
      for (double* value : {&count.observed, &count.mean}) *value *= factor;
      for (double& slope : count.jacobian) slope *= factor;
      for (auto& row : count.aim_hessian) {
        for (double& term : row) term *= factor;
      }
    }
  }
  return informative;
}

double log_integral(Likelihood& likelihood, const Parameters& at, const std::vector<bool>& aimed) {
  Selection over = likelihood.free() - Selection{kSize, kAngle};
  if (likelihood.prior(kBrightness).flat()) over = over - Selection{kBrightness};
  return log_integral(likelihood, at, aimed, over);
}

double log_integral(Likelihood& likelihood, const Parameters& at, const std::vector<bool>& aimed,
                    const Selection& over) {
  Selection fitted{kFlux};
  if (likelihood.prior(kBackground).flat()) fitted = {kFlux, kBackground};
  Maximum rest{at, likelihood.expand(at, over, &aimed)};
  // A thin ring is so steep that even a maximum's last gradient can outweigh that of the priors.
  Expansion whole = rest.around;
  std::vector<bool> others = aimed;
  others.flip();
  likelihood.sorter().add(at, over, whole, &others);
  for (int k : over) {
    const double room = std::min(at[k] - likelihood.least(k), likelihood.most(k) - at[k]);
    if (room * std::abs(whole.gradient[k]) < 0.01) whole.gradient[k] = 0;
  }
  const std::vector<Count> counts = informative_counts(likelihood, at, aimed);
  std::optional<double> volume;
  if (!counts.empty()) {
    volume = Saddle(counts, rest.around.information, whole.gradient, over, likelihood.ridge(at))
                 .log_integral();
    // Far from a fit the parabolas go negative, and promise more than the maximum itself allows.
    double misfit = 0;
    for (const Count& count : counts) misfit += half_deviance(count.observed, count.mean);
    const double most =
        3 * std::log(3 + misfit) - likelihood.precision(rest, over).log_determinant() / 2;
    if (volume && !(*volume < most)) volume.reset();
  }
  for (const Count& count : counts) rest.around.add(count.jacobian, over, 0, 1 / count.mean);
  if (!volume) volume = -likelihood.precision(rest, over).log_determinant() / 2;
  return whole.value + *volume + likelihood.precision(rest, over & fitted).log_determinant() / 2;
}

}  // namespace subrayleigh
