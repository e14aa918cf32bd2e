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

/// The information without the sorter's counts, and with them.
std::array<Square, 2> information_at(Likelihood& likelihood, const Parameters& at) {
  const std::vector<bool> all(likelihood.sorter().size(), true);
  Expansion sum = likelihood.expand(at, likelihood.free(), &all);
  const Square without = sum.information;
  likelihood.sorter().add(at, likelihood.free(), sum);
  return {without, sum.information};
}

std::vector<SorterExposure> expected_exposures(SorterTerm& sorter, const Parameters& at) {
  std::vector<SorterExposure> expected;
  for (int e = 0; e < sorter.size(); ++e) {
    Vector& counts = expected.emplace_back(sorter.exposure(e)).counts;
    for (const Count& count : sorter.counts(e, at))
      counts[count.index] = count.mean - sorter.exposure(e).added_noise(count.index);
  }
  return expected;
}

}  // namespace

DegreesOfFreedom::DegreesOfFreedom(Likelihood& likelihood, const Parameters& best)
    : likelihood_(likelihood),
      best_(best),
      expected_(expected_exposures(likelihood.sorter(), best)),
      noiseless_(likelihood.model(), expected_, likelihood.prior(kDriftX).deviation) {
  const Selection& free = likelihood.free();
  if (!free.has(kAngle) || !sees_angle(likelihood.instrument())) return;
  // A larger object can turn to suit the sorter's noise, where a smaller one gains nothing by it.
  // As far as the camera fixes the angle, the profile has paid for that already.
  const Parameters ridge = range_precision(likelihood, best);
  const auto [without, with] = information_at(likelihood, best);
  angle_gained_ = open_angle(without, free, ridge) * (1 - open_angle(with, free, ridge));
}

double DegreesOfFreedom::operator()(const Parameters& held, double drop) {
  const Selection others = likelihood_.free() - Selection{kSize};
  if (others.size() == 0) return 1;
  Expansion curved(held.size());
  noiseless_.add(held, others, curved);
  const Parameters ridge = range_precision(likelihood_, held);
  const auto [without, information] = information_at(likelihood_, held);
  // The share of the drop that the camera and the priors bear, as the other unknowns move.
  const double cost = quadratic_form(without, likelihood_.gap(best_, held), others) / 2;
  const double borne = std::clamp(std::min(cost, drop + curved.value) / (drop + 1e-9), 0.0, 1.0);
  double freedom = 1;
  if (angle_gained_ != 0) freedom += angle_gained_ * open_angle(information, others, ridge);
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
