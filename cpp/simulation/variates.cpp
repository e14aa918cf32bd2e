#include "simulation/variates.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The least count at which the Poisson law has as much below it as a standard normal one has
/// below `normal`. It sums the nearer tail, from a `guess` that is close.
double poisson_quantile(double mean, double normal, double guess) {
  const double wanted = normal_tail(std::abs(normal));
  double k = std::max(guess, 0.0), mass = std::exp(-half_deviance(k, mean) - stirling_rest(k));
  double tail = 0;
  if (normal <= 0) {
    for (double j = k, term = mass; term > 1e-17 * tail; term *= j-- / mean) tail += term;
    while (tail < wanted) tail += mass *= mean / ++k;
    for (; k > 0 && tail - mass >= wanted; mass *= k-- / mean) tail -= mass;
  } else {
    for (double j = k, term = mass; (term *= mean / ++j) > 1e-17 * tail;) tail += term;
    while (tail > wanted && mass > 0) tail -= mass *= mean / ++k;
    for (; k > 0 && tail + mass <= wanted; mass *= k-- / mean) tail += mass;
  }
  return k;
}

}  // namespace

void draw_counts(LaneStates& lanes, const double* shares, double light, double background,
                 double* counts, int size) {
  Undecided undecided[kMostCounts];
  for (int first = 0; first < size; first += kMostCounts) {
    if (first > 0) check_interrupt();
    double* out = counts + first;
    const int open = kernels().poisson(lanes, shares + first, light, background, out,
                                       padded(std::min(kMostCounts, size - first)), undecided);
    for (int j = 0; j < open; ++j) {
      const auto& [index, mean, normal] = undecided[j];
      out[index] = poisson_quantile(mean, normal, out[index]);
    }
  }
}

double draw_gamma(Random& random, double shape) {
  if (shape == 0) return 0;
  if (shape < 1) {
    const double raised = draw_gamma(random, shape + 1);
    return raised * std::pow(random.uniform(), 1 / shape);
  }
  // Marsaglia and Tsang's method. As a deviance, its test keeps its digits at any shape.
  const double mode = shape - 1.0 / 3, step = 1 / std::sqrt(9 * mode);
  for (;;) {
    const double z = random.normal(), root = 1 + step * z;
    if (root <= 0) continue;
    const double value = mode * root * root * root, u = random.uniform();
    if (u < 1 - 0.0331 * square(z * z)) return value;
    if (std::log(u) < z * z / 2 - half_deviance(mode, value)) return value;
  }
}

double draw_cut(Random& random, const NormalPrior& law, double low, double high) {
  if (law.known()) return law.mean;
  // Either way at least a third of the proposals are taken.
  for (;;) {
    if (law.deviation < high - low) {
      const double value = law.mean + law.deviation * random.normal();
      if (value > low && value < high) return value;
    } else {
      const double value = low + (high - low) * random.uniform();
      if (std::log(random.uniform()) < -square((value - law.mean) / law.deviation) / 2)
        return value;
    }
  }
}

double draw_dead_time_count(Random& random, double rate, double dead_time, double duration) {
  if (rate == 0) return 0;
  const double load = rate * dead_time;
  // It starts within a dead time for the share load / (1 + load) of all exposures.
  const double blind = std::max(random.uniform() * (1 + load) - 1, 0.0) / rate;
  // Count n comes after n - 1 dead times and n exponential waits, whose sum is in units of 1 /
  // rate.
  const auto in_time = [&](double n, double waits) {
    return blind + (n - 1) * dead_time + waits / rate <= duration;
  };
  double low = 0, low_waits = 0;
  double high = std::exp2(std::ceil(std::log2(rate * duration / (1 + load) + 1)));
  double high_waits = draw_gamma(random, high);
  while (in_time(high, high_waits)) {
    low = high;
    low_waits = high_waits;
    high_waits += draw_gamma(random, high);
    high *= 2;
  }
  // Given the sums at both ends, the one halfway divides their difference by a beta variate.
  while (high - low > 1) {
    const double half = (high - low) / 2, first = draw_gamma(random, half);
    const double share = first / (first + draw_gamma(random, half));
    const double waits = low_waits + share * (high_waits - low_waits);
    if (in_time(low + half, waits)) {
      low += half;
      low_waits = waits;
    } else {
      high -= half;
      high_waits = waits;
    }
  }
  while (low > 1 && low * dead_time >= duration) --low;
  return low;
}

}  // namespace subrayleigh
