#include "inference/size/degrees_of_freedom.hpp"

#include "inference/marginal/angle_integral.hpp"
#include "numerics/roots.hpp"

namespace subrayleigh {
namespace {

/// With this for a prior, no angle or share is vaguer than its range, however little the data say.
Parameters range_precision(const Likelihood& likelihood, const Parameters& at) {
  Parameters ridge = likelihood.ridge(at);
  ridge[kAngle] = 12 / square(likelihood.period());
  ridge[kBrightness] = 12;
  return ridge;
}

/// From 0 to 1: the share of the angle's range that this information leaves open.
double open_angle(const Square& information, const Selection& over, const Parameters& ridge) {
  return Cholesky::regularised(information, over, ridge).variance(kAngle) * ridge[kAngle];
}

/// A larger object can turn to suit the sorter's noise, where a smaller one gains nothing by it. As
/// far as the camera fixes the angle, the profile has paid for that already.
double freedom_of_angle(Likelihood& likelihood, const Parameters& best, double open_when_held) {
  const Selection& free = likelihood.free();
  const Parameters ridge = range_precision(likelihood, best);
  const std::vector<bool> all(likelihood.sorter().size(), true);
  return open_when_held * open_angle(likelihood.expand(best, free, &all).information, free, ridge) *
         (1 - open_angle(likelihood.expand(best, free).information, free, ridge));
}

}  // namespace

double degrees_of_freedom(Likelihood& likelihood, const Parameters& best, const Parameters& held,
                          double drop) {
  SorterTerm& sorter = likelihood.sorter();
  const Selection others = likelihood.free() - Selection{kSize};
  if (sorter.size() == 0 || others.size() == 0) return 1;
  std::vector<SorterExposure> expected;
  for (int e = 0; e < sorter.size(); ++e) {
    Vector& counts = expected.emplace_back(sorter.exposure(e)).counts;
    counts.clear();
    for (const Count& count : sorter.counts(e, best))
      counts.push_back(count.mean - sorter.exposure(e).added_noise(count.index));
  }
  Expansion curved(held.size());
  SorterTerm(likelihood.model(), expected, likelihood.prior(kDriftX).deviation)
      .add(held, others, curved);
  const Parameters ridge = range_precision(likelihood, held);
  const Square information = likelihood.expand(held, likelihood.free()).information;
  // The share of the drop that the camera and the priors bear, as the other unknowns move.
  const Parameters gap = likelihood.gap(best, held);
  const std::vector<bool> all(sorter.size(), true);
  const double cost =
      quadratic_form(likelihood.expand(held, likelihood.free(), &all).information, gap, others) / 2;
  const double borne = std::clamp(std::min(cost, drop + curved.value) / (drop + 1e-9), 0.0, 1.0);
  double freedom = 1;
  if (others.has(kAngle) && sees_angle(likelihood.instrument()))
    freedom += freedom_of_angle(likelihood, best, open_angle(information, others, ridge));
  for (double curvature :
       relative_eigensystem(curved.residual_curvature, information, others, ridge).values) {
    // A slight curvature only shifts the signed root, which costs coverage in the second order.
    // One that holds a parameter counts only as far as other data pull against it. One that frees a
    // parameter adds misses at one end of the interval, and saves half as many at the other.
    freedom += curvature > 0 ? borne * square(curvature / (1 + curvature))
                             : (1 + borne) / 2 * std::pow(std::min(-curvature, 1.0), 2 - borne);
  }
  return std::isfinite(freedom) ? freedom : 1;
}

double deviance_tail(double deviance, double freedom) {
  const int whole = static_cast<int>(freedom);
  const double share = freedom - whole;
  return (1 - share) * chi_squared_tail(deviance, whole) +
         share * chi_squared_tail(deviance, whole + 1);
}

double deviance_quantile(double level, double freedom) {
  const double plain = square(normal_quantile((1 - level) / 2)), most = 2 * plain + 4 * freedom;
  const auto excess = [&](double deviance) {
    return std::log(deviance_tail(deviance, freedom) / (1 - level));
  };
  const double first = excess(plain);
  return first > 1e-9 ? find_root(excess, plain, most, first, excess(most), 1e-6 * plain) : plain;
}

}  // namespace subrayleigh
