#include "inference/size/degrees_of_freedom.hpp"

#include "numerics/roots.hpp"

namespace subrayleigh {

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
  // No angle or share can be vaguer than its range, however little the data say of it.
  Parameters ridge = likelihood.ridge(held);
  ridge[kAngle] = 12 / square(likelihood.period());
  ridge[kBrightness] = 12;
  const Square information = likelihood.expand(held, likelihood.free()).information;
  // The share of the drop that the camera and the priors bear.
  const double borne = std::clamp(1 + curved.value / (drop + 1e-9), 0.0, 1.0);
  double freedom = 1;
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
